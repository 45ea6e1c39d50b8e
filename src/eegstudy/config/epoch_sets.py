"""Settings under `epoch_sets`: further trials from the same cleaning and ICA."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from eegstudy.config.artifacts import Artifacts
from eegstudy.config.base import Interval, Settings
from eegstudy.config.epochs import Epochs
from eegstudy.config.filters import short_for

# The other keys of `epochs` say which trials there are and what is known of them.
OF_THE_CUT = ("window", "baseline", "variables")


def _off(given: object) -> object:
    return False if str(given).casefold() in ("false", "no", "off", "none") else given


class Locking(Settings):
    """How a set's trials are moved from their events."""

    variable: str
    sign: Literal[1, -1]  # -1 for the delay of a previous event
    baseline: Interval | None = None  # around the event, where the set has none of its own
    window: Interval | None = None  # of the main trials, whose samples that baseline takes


class EpochSet(Epochs):
    lock_to: str | None = Field(
        None, description="A trial variable with a delay in seconds: time 0 of the main trials moves there."
    )
    baseline: Annotated[Interval | Literal[False] | None, BeforeValidator(_off)] = Field(  # type: ignore[assignment]
        None, description="As for `epochs`. With `lock_to`, the default is the main trials' own, and `false` is none."
    )
    artifacts: Annotated[Annotated[Artifacts, short_for("method")] | Literal[False] | None, BeforeValidator(_off)] = (
        Field(None, description="In place of the study's `artifacts`; `false` rejects nothing.")
    )

    @property
    def has_own_trials(self) -> bool:
        """Otherwise they are the main trials, cut anew."""
        keys = Epochs.model_fields.keys() - {*OF_THE_CUT, "behaviour"}
        return any(getattr(self, key) for key in keys)

    @model_validator(mode="after")
    def _one_definition_of_trials(self) -> Self:
        if self.lock_to and self.has_own_trials:
            raise ValueError("lock_to moves the main trials, so the set cannot define others. Remove one of the two.")
        if not self.window and not self.has_own_trials:
            raise ValueError("window is required, as the seconds around time 0. Add it.")
        return self

    def resolved(self, main: Epochs) -> Epochs:
        own = {key: getattr(self, key) for key in Epochs.model_fields} | {"baseline": self.baseline or None}
        if self.has_own_trials:
            return Epochs().model_copy(update=own)
        cut = {key: own[key] for key in OF_THE_CUT} | {"variables": main.variables | self.variables}
        return main.model_copy(update=cut | {"behaviour": self.behaviour or main.behaviour})

    def locking(self, main: Epochs) -> Locking | None:
        if not self.lock_to:
            return None
        variable = (main.variables | self.variables).get(self.lock_to)
        sign: Literal[1, -1] = -1 if variable and variable.previous and not variable.field else 1
        if self.baseline is None and main.baseline:
            return Locking(variable=self.lock_to, sign=sign, baseline=main.baseline, window=main.window)
        return Locking(variable=self.lock_to, sign=sign)
