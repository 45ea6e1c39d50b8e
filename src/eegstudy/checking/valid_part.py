"""Read as much of a faulty config as can be read, so that one fault hides no other."""

import copy
import re
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from eegstudy.checking.findings import Findings
from eegstudy.config.base import Settings, validate
from eegstudy.config.measures.catalogue import catalogue
from eegstudy.config.root import CONFIG_FILE, Config
from eegstudy.errors import StudyError, suggestion
from eegstudy.study.yaml_text import read_yaml

MAX_ROUNDS = 20

S = TypeVar("S", bound=Settings)


def valid_part_of_config(folder: Path, findings: Findings) -> tuple[Config, list[str]]:
    """The config without its faulty keys, and those keys, each ending in a dot."""
    removed: list[str] = []
    config, _ = _valid_part(Config, read_yaml(folder / CONFIG_FILE), "", removed, findings)
    if config is None:
        raise StudyError(f"{CONFIG_FILE} cannot be read further until that is corrected.")
    known, measures = catalogue(config.plugins), {}
    for name, given in config.measures.items():
        if name not in known:
            findings.problem(f"measures: unknown key '{name}'. {suggestion(name, known)}")
            removed.append(f"measures.{name}.")
        elif (valid := _valid_part(known[name], given, f"measures.{name}", removed, findings))[0]:
            measures[name] = valid[1]
    return config.model_copy(update={"measures": measures}), removed


def _valid_part(model: type[S], given: Any, key: str, removed: list[str], findings: Findings) -> tuple[S | None, Any]:
    given = copy.deepcopy(given)
    for _ in range(MAX_ROUNDS):
        try:
            return model.model_validate(given), given
        except ValidationError as error:
            paths = {path for fault in error.errors() for path in _faulty_keys(fault, given)}
        try:
            validate(model, given, key)
        except StudyError as error:
            for line in str(error).splitlines():
                if not _follows_from(line, removed):
                    findings.problem(line)
        deepest = [path for path in paths if not any(other[: len(path)] == path != other for other in paths)]
        removed += ["".join(f"{part}." for part in (key, *path) if part) for path in deepest]
        if () in deepest:
            break
        for *parents, last in deepest:
            node = given
            for part in parents:
                node = node[part]
            del node[last]
    return None, given


def _faulty_keys(fault: Any, given: Any) -> list[tuple[str, ...]]:
    path: tuple[str, ...] = ()
    for part in fault["loc"]:
        if isinstance(given, dict) and part in given:
            path, given = (*path, part), given[part]
    unknown = [
        name
        for name in re.findall(r"unknown key '(.*?)'\. ", fault["msg"])
        if isinstance(given, dict) and name in given
    ]
    return [(*path, name) for name in unknown] or [path]


def _follows_from(line: str, removed: list[str]) -> bool:
    """A section may be incomplete only because a faulty key was taken from it."""
    key, _, text = line.partition(": ")
    section = key.rpartition(".")[0] if text.startswith("this key is required") else key
    return any(path.startswith(f"{section}.") for path in removed)
