"""Keep Snakemake from reading parts of the user's paths and ids as its own syntax."""

import copy
import os
from collections.abc import Callable
from typing import Any

from snakemake.io import WILDCARD_REGEX

from eegstudy.errors import StudyError


def suspend_path_variables(workflow: Any) -> None:
    """In the rules that follow, `<name>` in a path is plain text."""
    workflow.pathvars.apply = lambda path: path


def resume_path_variables(workflow: Any) -> None:
    """For the rules that a user adds."""
    plain = copy.copy(workflow.pathvars)
    for rule in workflow.rules:
        if rule.pathvars is workflow.pathvars:
            rule.pathvars = plain
    del workflow.pathvars.apply


def refusing_wildcards(apply: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    """Around a rule's input functions. Snakemake has no way to spell `{name}` in the path of an input."""
    result = apply(*args, **kwargs)
    for file in result[0] if isinstance(result[0], list) else []:
        if isinstance(file, str) and (found := WILDCARD_REGEX.search(file)) and os.path.exists(file):
            raise StudyError(
                f"{file}: Snakemake would take '{found[0]}' in this path for a wildcard. Rename it without the "
                "braces, or reach it through a link."
            )
    return result
