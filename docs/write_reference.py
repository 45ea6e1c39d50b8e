"""Write the keys of config/README.md from the settings' own fields: python docs/write_reference.py"""

import json
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from eegstudy.config.measures.catalogue import catalogue
from eegstudy.config.root import Config

REFERENCE = Path(__file__).resolve().parents[1] / "config" / "README.md"
MARK = "<!-- From here on written by docs/write_reference.py. -->"
SCALARS = {str: "text", int: "whole number", float: "number", bool: "true or false"}


def form(annotation: Any) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return form(arguments[0])
    if origin in (Union, types.UnionType):
        return " or ".join(dict.fromkeys(form(option) for option in arguments if option is not type(None)))
    if origin is Literal:
        return ", ".join(f"`{option}`" for option in arguments)
    if origin is tuple:
        return f"[{', '.join('...' if part is ... else form(part) for part in arguments)}]"
    if origin is list:
        return f"list of {form(arguments[0])}"
    if origin is dict:
        return f"{{name: {form(arguments[1])}}}"
    return SCALARS.get(annotation, "keys")


def nested(annotation: Any, key: str) -> Iterator[tuple[str, type[BaseModel]]]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield key, annotation
    for argument in arguments:
        yield from nested(argument, key + {dict: ".NAME", list: "[]"}.get(origin, ""))


def default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = None if field.default_factory else field.default
    return "" if value in (None, [], {}) or isinstance(value, BaseModel) else f"`{json.dumps(value).strip(chr(34))}`"


def sections(key: str, model: type[BaseModel], written: dict[type[BaseModel], str]) -> Iterator[str]:
    heading = f"### `{key}`" if key else "### Top level"
    if model in written:
        yield f"{heading}\n\nThe keys of `{written[model]}`."
        return
    written[model] = key
    model.model_rebuild()
    rows = [
        f"| `{field.alias or name}` | {form(field.annotation)} | {default(field)} | "
        f"{(field.description or '').replace('|', '/')} |"
        for name, field in model.model_fields.items()
        if field.description
    ]
    table = ["| Key | Form | Default | Meaning |", "| --- | --- | --- | --- |", *rows]
    yield f"{heading}\n\n" + ("\n".join(table) if rows else "No keys: write `{}`.")
    for name, field in model.model_fields.items():
        inner = nested(field.annotation if field.description else None, f"{key}.{name}".lstrip("."))
        if (key, name) == ("", "measures"):
            inner = iter([(f"measures.{measure}", settings) for measure, settings in catalogue().items()])
        for inner_key, inner_model in inner:
            yield from sections(inner_key, inner_model, written)


def reference() -> str:
    introduction = REFERENCE.read_text(encoding="utf-8").partition(MARK)[0]
    return introduction + "\n\n".join([MARK, *sections("", Config, {})]) + "\n"


if __name__ == "__main__":
    REFERENCE.write_text(reference(), encoding="utf-8")
