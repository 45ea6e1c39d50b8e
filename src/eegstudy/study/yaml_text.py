"""Read YAML with every scalar left as text, so that the levels `001`, `no` and `null` stay what was typed."""

from pathlib import Path
from typing import Any

import yaml

from eegstudy.errors import StudyError
from eegstudy.study.tables import read_text

MAX_DEPTH = 40
MAX_VALUES = 1_000_000


class Null(str):
    """An unquoted `null`, `~` or nothing: no value where a setting is expected, text where a level is."""


def read_yaml(path: Path) -> Any:
    try:
        root = yaml.compose(read_text(path), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except yaml.YAMLError as error:
        raise StudyError(f"{path} is not valid YAML: {error}") from None
    return {} if root is None else _Builder(path).build(root, 0)


class _Builder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.n_values = 0

    def build(self, node: yaml.Node, depth: int) -> Any:
        self.n_values += 1
        if depth > MAX_DEPTH or self.n_values > MAX_VALUES:
            raise self._error(node, f"more than {MAX_DEPTH} levels or {MAX_VALUES} values. Check the aliases.")
        if isinstance(node, yaml.ScalarNode):
            return Null(node.value) if node.tag.endswith(":null") else node.value
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, depth + 1) for item in node.value]
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            built = self.build(value, depth + 1)
            if not isinstance(key, yaml.ScalarNode):
                raise self._error(key, "a key must be a single name.")
            if key.tag.endswith(":merge"):
                for source in built if isinstance(built, list) else [built]:
                    if not isinstance(source, dict):
                        raise self._error(key, "'<<' takes a mapping.")
                    merged = source | merged
            elif key.value in own:
                raise self._error(key, f"the key '{key.value}' is given twice. Remove or rename one.")
            else:
                own[key.value] = built
        return merged | own

    def _error(self, node: yaml.Node, message: str) -> StudyError:
        return StudyError(f"{self.path}, line {node.start_mark.line + 1}: {message}")
