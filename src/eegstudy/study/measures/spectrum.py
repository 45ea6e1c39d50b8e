"""Settings under `measures.spectrum`."""

from typing import ClassVar

from pydantic import Field

from eegstudy.study.measures.base import Measure
from eegstudy.study.settings.base import Interval


class Spectrum(Measure):
    name: ClassVar[str] = "spectrum"
    function: ClassVar[str] = "eegstudy.measures.spectrum:spectrum"

    freqs: Interval | None = Field(None, description="Hz, both ends included. Default: 0 to the Nyquist frequency.")

    def variables(self) -> dict[str, tuple[str, ...]]:
        return {"spectrum": ("channel", "freq")}
