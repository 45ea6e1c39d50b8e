"""Read config.yaml, with the settings that Snakemake was given laid over it."""

import difflib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import yaml

from eegstudy.config.base import Null, validate
from eegstudy.config.root import CONFIG_FILE, Config
from eegstudy.notes import warn
from eegstudy.study.text_files import read_text
from eegstudy.study.yaml_text import read_yaml

Tree = dict[str, object]


def read_config(folder: Path) -> Config:
    return validate(Config, read_yaml(folder / CONFIG_FILE))


def overlaid_config(file: Path | None, given: Mapping[str, object], config_files: Sequence[Path]) -> Config:
    """`given` is Snakemake's `config`, and `config_files` those that it has read. Its other keys are the user's."""
    base = read_yaml(file) if file else {}
    base = {} if isinstance(base, Null) else base
    if not isinstance(base, dict):
        return validate(Config, base)
    for key in (str(key) for key in given if key not in Config.model_fields and key not in base):
        near = difflib.get_close_matches(key, Config.model_fields, n=1, cutoff=0.75)
        hint = f" Did you mean '{near[0]}'?" if near else ""
        warn(f"The config key '{key}' is no setting of eegstudy, and only your own rules can read it.{hint}")
    spellings = [entry for path in config_files for entry in _spellings(_as_snakemake_reads(path), read_yaml(path))]
    ours = {key: _as_typed(key, value, spellings) for key, value in given.items() if key in Config.model_fields}
    return validate(Config, _merged(base, ours))


def _as_snakemake_reads(path: Path) -> object:
    try:
        return yaml.safe_load(read_text(path))
    except yaml.YAMLError:
        return None


def _spellings(loaded: object, typed: object) -> Iterator[tuple[str, str, object]]:
    """For each key of a file: its name and its value as Snakemake reads them, and the value as it was typed."""
    if isinstance(loaded, dict) and isinstance(typed, dict) and len(loaded) == len(typed):
        for (key, value), other in zip(loaded.items(), typed, strict=True):
            own = typed.get(key, typed[other])
            yield str(key), repr(value), own
            yield from _spellings(value, own)


def _as_typed(key: object, value: object, spellings: list[tuple[str, str, object]]) -> object:
    """Snakemake's YAML reads the levels `001` and `no` as 1 and False, so values are looked up in their files."""
    spelled = repr(value)
    for name, loaded, typed in reversed(spellings):
        if (name, loaded) == (str(key), spelled):
            return typed
    if isinstance(value, Mapping):
        return {str(name): _as_typed(name, item, spellings) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_typed(None, item, []) for item in value]
    if value is None:
        return Null("null")
    return str(value).lower() if isinstance(value, bool) else str(value)


def _merged(base: Mapping[str, object], given: Tree) -> Tree:
    """Mappings merge key by key, as in Snakemake; anything else replaces."""
    merged = dict(base)
    for key, value in given.items():
        below = base.get(key)
        merged[key] = _merged(below, value) if isinstance(below, dict) and isinstance(value, dict) else value
    return merged
