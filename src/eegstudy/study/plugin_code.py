"""Find a plug-in's code without running it, and call it inside a job."""

import ast
import hashlib
import importlib
import importlib.util
import inspect
import os
import re
import sys
import traceback
import types
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import JsonValue, PydanticUserError, TypeAdapter, ValidationError

from eegstudy.config.plugins import Plugin, PluginCall
from eegstudy.errors import StudyError, suggestion
from eegstudy.notes import progress
from eegstudy.study.plugin_imports import IMPORTED, Scope
from eegstudy.study.user_paths import reachable


def locate(function: str, folder: Path) -> list[Path]:
    """The source files of `place:name`: a file with those beside it that it imports, or all of a package."""
    place, _, name = function.rpartition(":")
    if not place.endswith(".py"):
        return _package_files(place.partition(".")[0])
    file = reachable(folder / place)
    if not file.is_file():
        raise StudyError(f"the file {place} does not exist. Paths start at the study folder.")
    tree = _parsed(file)
    words = {getattr(node, field, None) for node in ast.walk(tree) for field in ("name", "id", "asname")}
    if not words & {name, "*"}:
        defined = [node.name for node in tree.body if isinstance(node, ast.FunctionDef)]
        raise StudyError(f"{place} has no function '{name}'. {suggestion(name, defined)}")
    files = [file]
    for importer in files:  # grows as imports are found
        for module in _imported(_parsed(importer)):
            for home in _homes(file):
                beside = [home / f"{module}.py", *sorted((home / module).rglob("*.py"))]
                files += [
                    other for other in beside if other.is_file() and other.resolve() not in map(Path.resolve, files)
                ]
    return files


def _homes(file: Path) -> list[Path]:
    """Where a plug-in's helpers are looked for: beside its file and, if that is a link, beside the link."""
    return list(dict.fromkeys([file.resolve().parent, file.parent.resolve()]))


def code_digest(function: str, folder: Path) -> str:
    place = function.rpartition(":")[0]
    return _digest(locate(function, folder)) if place.endswith(".py") else _package_digest(place.partition(".")[0])


def plugin_call(plugin: Plugin, folder: Path) -> PluginCall:
    return PluginCall(**dict(plugin), sha256=code_digest(plugin.function, folder))


def _digest(files: list[Path]) -> str:
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()


@cache
def _package_digest(package: str) -> str:
    return _digest(_package_files(package))


def _package_files(package: str) -> list[Path]:
    spec = importlib.util.find_spec(package)
    if spec is None:
        raise StudyError(f"no package '{package}' is installed. Install it, or name a file that ends in .py.")
    if spec.submodule_search_locations:
        return sorted(file for place in spec.submodule_search_locations for file in Path(place).rglob("*.py"))
    return [Path(spec.origin)] if spec.origin and spec.has_location else []


def _parsed(file: Path) -> ast.Module:
    return _tree(file.read_bytes(), str(file))


@cache
def _tree(source: bytes, file: str) -> ast.Module:
    try:
        return ast.parse(source, file)
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise StudyError(f"{file} is not valid Python: {error}. Correct it.") from None


def _imported(tree: ast.Module) -> list[str]:
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.module:
            names.add(node.module)
    return sorted({name.partition(".")[0] for name in names})


def methods_name(plugin: PluginCall) -> str:
    settings = "".join(f", {name} = {_as_spelled(value)}" for name, value in plugin.settings.items())
    return f"the custom function {plugin.function} (SHA-256 {plugin.sha256[:12]}{settings})"


def call_plugin(plugin: PluginCall, *arguments: object) -> object:
    """Call a plug-in from the study folder. A fault in it is named with its line."""
    reference = plugin.function
    try:
        with _scope(reference.rpartition(":")[0], plugin.sha256, Path.cwd()).entered():
            function = _load(reference, plugin.sha256, Path.cwd())
            return function(*arguments, **_typed(function, plugin.settings))
    except StudyError as error:
        raise StudyError(f"{reference}: {error}") from None
    except (Exception, SystemExit) as error:
        progress(traceback.format_exc())
        frames = [
            frame for frame in traceback.extract_tb(error.__traceback__) if os.path.abspath(frame.filename) in IMPORTED
        ]
        where = f" in line {frames[-1].lineno} of {Path(frames[-1].filename).name}" if frames else ""
        raise StudyError(
            f"the plug-in {reference} failed{where}: {type(error).__name__}: {error}. Correct it, or its settings."
        ) from None


@cache
def _scope(place: str, digest: str, folder: Path) -> Scope:
    if place.endswith(".py"):
        return Scope(_homes(folder / place), {(folder / place).resolve()})
    return Scope([], set(_package_files(place.partition(".")[0])))


@cache
def _load(reference: str, digest: str, folder: Path) -> Callable[..., object]:
    place, _, name = reference.rpartition(":")
    if place.endswith(".py"):
        file = (folder / place).resolve()
        module = sys.modules[f"_plugin_{digest}"] = types.ModuleType(f"_plugin_{digest}")
        module.__file__ = str(file)
        exec(compile(file.read_bytes(), file, "exec"), vars(module))
    else:
        module = importlib.import_module(place)
    if not callable(getattr(module, name, None)):
        raise StudyError(f"there is no such function. {suggestion(name, filter(str.islower, vars(module)))}")
    function: Callable[..., object] = getattr(module, name)
    return function


def _typed(function: Callable[..., object], settings: dict[str, JsonValue]) -> dict[str, object]:
    """The config's scalars are text. An argument's annotation converts them; without one, their spelling does."""
    annotations = inspect.get_annotations(function)
    typed = {}
    for name, value in settings.items():
        try:
            adapter = TypeAdapter(annotations[name], module=function.__module__)
            typed[name] = adapter.validate_python(value if annotations[name] is not Any else _as_spelled(value))
        except (KeyError, PydanticUserError):
            typed[name] = _as_spelled(value)
        except ValidationError as error:
            raise StudyError(f"settings.{name}: found {value!r}. {error.errors()[0]['msg']}.") from None
    return typed


def _as_spelled(value: JsonValue) -> JsonValue:
    if isinstance(value, dict):
        return {key: _as_spelled(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_as_spelled(item) for item in value]
    if not isinstance(value, str):
        return value
    if re.fullmatch(r"-?(0|[1-9][0-9]*)", value):
        return int(value)
    if re.fullmatch(r"-?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?", value):
        return float(value)
    return {"true": True, "false": False, "null": None}.get(value.lower(), value)
