"""Write synthetic recordings, with their truth beside them."""

import argparse
import itertools
from pathlib import Path
from typing import TYPE_CHECKING

from eegstudy.bundle import BUNDLE
from eegstudy.cli._output import new_files
from eegstudy.errors import StudyError, listing
from eegstudy.plan.jobs.simulation import SimulationJob

if TYPE_CHECKING:
    from eegstudy.config.simulation import Simulation
    from eegstudy.simulation.recording import Simulated

ENDINGS = {"fif": "_raw.fif", "edf": ".edf", "set": ".set", "brainvision": ".vhdr"}
FORMATS = {
    "continuous": list(ENDINGS),
    "epoched": ["fif", "set", "fieldtrip", "brainvision"],
    "averaged": ["fif", "set", "fieldtrip", "brainvision", "scads"],
}
MAX_RECORDINGS = 100_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, help="where the recordings go")
    parser.add_argument(
        "--settings", type=Path, metavar="YAML", help="a file with `simulation`; default: the example's"
    )
    parser.add_argument("--subjects", type=int, default=8, metavar="N", help="default: 8")
    parser.add_argument("--groups", nargs="+", metavar="NAME", help="of equal size; default: those that effects name")
    parser.add_argument("--tasks", nargs="+", metavar="NAME", help="a recording each; default: those that effects name")
    parser.add_argument("--montage", help="a montage of MNE or a position file, in place of the settings' one")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--kind", choices=list(FORMATS), default="continuous")
    parser.add_argument("--format", choices=sorted({*itertools.chain(*FORMATS.values())}), default="fif")
    parser.add_argument(
        "--window", nargs=2, type=float, default=(-0.5, 1.0), metavar=("FROM", "TO"), help="of trials, in seconds"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the files of an earlier simulation")


def run(arguments: argparse.Namespace) -> None:
    from eegstudy.config.names import folder_name
    from eegstudy.formats.exporters.tables import write_table
    from eegstudy.simulation.recording import simulate_recording
    from eegstudy.simulation.saving import save_truth

    if arguments.format not in FORMATS[arguments.kind]:
        raise StudyError(f"--format: {arguments.kind} recordings are written as {listing(FORMATS[arguments.kind])}.")
    if not 0 < arguments.subjects <= MAX_RECORDINGS or arguments.seed < 0:
        raise StudyError(f"--subjects must lie between 1 and {MAX_RECORDINGS}, and --seed cannot be negative.")
    simulation = _read_settings(arguments)
    example = {} if arguments.settings else {"group": ["control", "patient"], "task": ["easy", "hard"]}
    groups = arguments.groups or example.get("group") or _levels(simulation, "group", "control")
    tasks = arguments.tasks or example.get("task") or _levels(simulation, "task", "control")
    subjects = [f"S{i + 1:0{max(2, len(str(arguments.subjects)))}}" for i in range(arguments.subjects)]
    if idle := list(simulation.idle_effects({"subject": subjects, "group": groups, "task": tasks})):
        raise StudyError("\n".join(f"simulation.{problem}" for problem in idle))
    group_of = {subject: groups[i * len(groups) // len(subjects)] for i, subject in enumerate(subjects) if groups}
    with new_files(arguments.folder, arguments.overwrite) as folder:
        for subject, task in itertools.product(subjects, tasks or [""]):
            stem = folder_name(f"{subject}_{task}" if task else subject)
            variables = {"subject": subject, "group": group_of.get(subject, ""), "task": task}
            settings = SimulationJob(
                subject=subject, file=stem, variables=variables, simulation=simulation, seed=arguments.seed
            )
            simulated = simulate_recording(settings)
            _save(simulated, folder / stem, arguments)
            save_truth(simulated, folder / f"{stem}.truth.json")
        if groups:
            write_table(folder / "subjects.tsv", ["subject", "group"], group_of.items())


def _read_settings(arguments: argparse.Namespace) -> "Simulation":
    from eegstudy.config.base import validate
    from eegstudy.config.simulation import Simulation
    from eegstudy.study.yaml_text import read_yaml

    given = read_yaml(arguments.settings or BUNDLE / "config/config.yaml")
    if isinstance(given, dict):
        given = given.get("simulation", given)
    if isinstance(given, dict) and arguments.montage:
        given = given | {"montage": arguments.montage}
    return validate(Simulation, given, "simulation")


def _levels(simulation: "Simulation", variable: str, otherwise: str) -> list[str]:
    """The levels that effects name. One alone gets a second to be compared with."""
    effects = (effect for source in simulation.sources.values() for effect in source.effects)
    levels = {level for effect in effects for level in effect.where.get(variable, [])}
    return sorted(levels | {otherwise} if len(levels) == 1 else levels)


def _save(simulated: "Simulated", stem: Path, arguments: argparse.Namespace) -> None:
    from eegstudy.formats.exporters.writers import write_sweeps
    from eegstudy.simulation.saving import averaged, cut, save_continuous

    if arguments.kind == "continuous":
        save_continuous(simulated, Path(f"{stem}{ENDINGS[arguments.format]}"))
    else:
        trials = cut(simulated, arguments.window)
        write_sweeps(
            averaged(trials) if arguments.kind == "averaged" else trials,
            arguments.format,
            stem.parent,
            stem.name,
            set(),
        )
