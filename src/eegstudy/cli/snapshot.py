"""Keep the config, tables, result tables, report and records as they are now, under snapshots/NAME."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="such as: submitted")
    parser.add_argument("--directory", type=Path, default=Path(), metavar="FOLDER", help="the study (default: here)")


def run(arguments: argparse.Namespace) -> None:
    import shlex

    from eegstudy.engine.opening import judge_of
    from eegstudy.provenance.snapshots import take_snapshot
    from eegstudy.storage.digests import stamp

    target = take_snapshot(judge_of(arguments.directory), arguments.name)
    print(f"Kept {stamp(target)['size'] / 1e6:.1f} MB, read-only, in {target}")
    print(f"`eegstudy diff {shlex.quote(arguments.name)}` will say what has changed since.")
