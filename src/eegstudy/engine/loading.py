"""Load the study that a Snakefile means."""

import sys
from collections.abc import Mapping
from pathlib import Path

from eegstudy.config.root import CONFIG_FILE
from eegstudy.engine import console, internals
from eegstudy.engine.reruns import Check, Reruns
from eegstudy.engine.rules import Rules
from eegstudy.errors import INTERRUPTED, StudyError
from eegstudy.plan.paths import PATHS, Paths
from eegstudy.plan.plan import Plan
from eegstudy.study.config_file import overlaid_config
from eegstudy.study.loading import load_study


def load_rules(workflow: internals.Workflow, given: Mapping[str, object], check: Check) -> Rules:
    """`given` is Snakemake's `config`. A study that cannot run ends the process with its problems.

    Under a module's `prefix`, the study is the folder of that name if it has a config/. Otherwise it is the working
    directory, and only its results and logs move there.
    """
    prefix = internals.prefix(workflow)
    folder, paths = (Path(prefix), PATHS) if Path(prefix, CONFIG_FILE).parent.is_dir() else (Path(), Paths(prefix))
    file, read = folder / CONFIG_FILE, internals.config_files(workflow)
    # A workflow that hands a module part of its own config.yaml has no further settings for us there.
    is_theirs = internals.is_given_config(workflow) and file.resolve() in map(Path.resolve, read)
    try:
        config = overlaid_config(None if given and (is_theirs or not file.exists()) else file, given, read)
        plan = Plan(load_study(folder.absolute() if folder != Path() else folder, config), paths)
    except StudyError as error:
        sys.exit(f"The study cannot run:\n{error}")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    rules = Rules(plan, folder)
    console.STUDIES.append(rules)
    internals.attach(workflow, Reruns(rules, check))
    return rules
