"""Which spaces can have a signal of a given name, as far as the config tells."""

import re
from typing import TYPE_CHECKING

from eegstudy.study.names import channel_key
from eegstudy.study.spaces import SCALP_SPACES

if TYPE_CHECKING:
    from eegstudy.study.study import Study

_COMPONENT = re.compile(r"(?:(.*)\.)?ic[0-9]+")
_SOURCE = re.compile(r"src([0-9]{1,9})")


def spaces_naming(study: "Study", name: str) -> list[str]:
    """Only a recording can tell whether it really has such a channel or component."""
    if source := _SOURCE.fullmatch(channel_key(name)):
        return ["sources"] if 1 <= int(source[1]) <= study.config.sources.n_sources else []
    if is_component(name):
        # A study that asks for no ICA may be reading components that another program saved as channels.
        return ["components"] if "ica" in study.config.model_fields_set else [*SCALP_SPACES, "components"]
    return list(SCALP_SPACES)


def is_component(name: str) -> bool:
    return bool(_COMPONENT.fullmatch(channel_key(name)))


def session_of(name: str) -> str | None:
    component = _COMPONENT.fullmatch(channel_key(name))
    return component[1] if component else None
