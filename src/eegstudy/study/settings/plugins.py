"""Settings under `plugins`: the user's own functions."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import Field, JsonValue, field_validator, model_validator

from eegstudy.errors import StudyError
from eegstudy.study.names import RESERVED
from eegstudy.study.plugin_code import code_digest, locate
from eegstudy.study.settings.base import NamesOrNone, Settings

if TYPE_CHECKING:
    from eegstudy.study.study import Study

# A measure's name is also that of its rule, its file and its variable.
TAKEN_NAMES = RESERVED | {"all", "analyses", "epochs", "ica", "measures", "report", "simulate"}


class Plugin(Settings):
    function: str = Field(description="`code/lab.py:name` in a file, or `package.module:name` in an installed package.")
    settings: dict[str, JsonValue] = Field({}, description="The function's keyword arguments.")

    @model_validator(mode="before")
    @classmethod
    def _short_form(cls, given: Any) -> Any:
        return {"function": given} if isinstance(given, str) else given

    @field_validator("function")
    @classmethod
    def _names_a_function(cls, function: str) -> str:
        place, _, name = function.replace("\\", "/").rpartition(":")
        if not (name.isidentifier() and (place.endswith(".py") or all(map(str.isidentifier, place.split("."))))):
            raise ValueError(f"'{function}' names no function. Write it as code/lab.py:name or package.module:name.")
        return f"{place}:{name}"

    def problems(self, study: "Study") -> Iterator[str]:
        try:
            locate(self.function, study.folder)
        except StudyError as error:
            yield f"function: {error}"

    def job(self, folder: Path) -> dict[str, Any]:
        """For a job's param and for `call_plugin`. It holds a digest of the code, so an edit reruns the job."""
        return self.plain() | {"sha256": code_digest(self.function, folder)}


class MeasurePlugin(Plugin):
    dims: NamesOrNone = Field([], description="The result's dimensions besides `channel`, such as `time` or `freq`.")
    units: str = Field("", description="Of the result.")

    @field_validator("dims")
    @classmethod
    def _own_dimensions(cls, dims: list[str]) -> list[str]:
        for dim in dims:
            if not dim.isidentifier() or dim in RESERVED - {"channel", "time", "freq"}:
                raise ValueError(f"'{dim}' cannot name a dimension. Use time, freq, or a word of your own.")
        return [dim for dim in dims if dim != "channel"]


class Plugins(Settings):
    readers: dict[str, Plugin] = Field({}, description="For a file ending such as `.xyz`, the function that reads it.")
    cleaning: list[Plugin] = Field([], description="Steps on a subject's trials, in this order.")
    measures: dict[str, MeasurePlugin] = Field({}, description="Measures, by name; each is built like a listed one.")

    @field_validator("readers")
    @classmethod
    def _endings(cls, readers: dict[str, Plugin]) -> dict[str, Plugin]:
        endings = {"." + ending.casefold().lstrip("*."): plugin for ending, plugin in readers.items()}
        if len(endings) < len(readers):
            raise ValueError("an ending is listed twice. Keep one reader for each.")
        return endings

    @field_validator("cleaning", mode="before")
    @classmethod
    def _one_or_more(cls, given: Any) -> Any:
        return given if isinstance(given, list) else [given]

    @field_validator("measures")
    @classmethod
    def _measure_names(cls, measures: dict[str, MeasurePlugin]) -> dict[str, MeasurePlugin]:
        for name in measures:
            if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,59}", name) or name in TAKEN_NAMES:
                raise ValueError(f"'{name}' cannot name a measure. Use letters, digits and _, as in 'my_measure'.")
        return measures

    def problems(self, study: "Study") -> Iterator[str]:
        for step in self.cleaning:
            yield from (f"cleaning.{problem}" for problem in step.problems(study))

    def reader_of(self, file: str) -> Plugin | None:
        endings = [ending for ending in self.readers if file.casefold().endswith(ending)]
        return self.readers[max(endings, key=len)] if endings else None


class PluginKeys(Settings):
    plugins: Plugins = Field(default_factory=Plugins, description="Your own readers, cleaning steps and measures.")
