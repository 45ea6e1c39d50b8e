"""Read all results and inputs, and fail if any differs from its record."""

import argparse
from pathlib import Path

from eegstudy.errors import StudyError
from eegstudy.provenance.integrity import Inspection


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--directory", type=Path, default=Path(), metavar="FOLDER", help="the study (default: here)")


def run(arguments: argparse.Namespace) -> int:
    folder: Path = arguments.directory
    inspection = Inspection(folder)
    if not inspection.results:
        raise StudyError(f"{folder.resolve()} has no results. Run snakemake there, or name a study with --directory.")
    present = [path for path in inspection.results if (folder / path).exists()]
    absent, unrecorded = sorted({*inspection.results} - {*present}), list(inspection.unrecorded())
    found = {path: list(inspection.faults(path)) for path in present}
    found |= {path: [f"{path} is missing."] for path in absent}
    found |= {path: [f"{path} has no record."] for path in unrecorded}
    if suspects := [path for path in found if found[path]]:
        for path in _excused(folder, suspects, absent):
            found[path] = [] if path in absent or path in unrecorded else list(inspection.own_faults(path))
    faults = [fault for own in found.values() for fault in own]
    for fault in dict.fromkeys(faults):
        print(fault)
    if faults:
        print("Results and records differ. `eegstudy status` says what a run would mend.")
        return 1
    print(f"{len(present)} results and {len(inspection.inputs)} input files match their records.")
    return 0


def _excused(folder: Path, suspects: list[str], absent: list[str]) -> list[str]:
    """A temporary result may be gone. So may a former subject's recording, and users may keep own files here."""
    from eegstudy.engine.survey import survey

    try:
        asked = survey(folder)
    except StudyError:
        return []
    unasked = [path for path in suspects if asked.outputs.isdisjoint([path, *map(str, Path(path).parents)])]
    return unasked + [path for path in absent if path in asked.temporary]
