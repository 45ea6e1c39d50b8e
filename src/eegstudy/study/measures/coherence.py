"""Settings of the measures that relate two signals: `coherence`, `seeded_coherence` and `pac`."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from eegstudy.errors import listing
from eegstudy.study.measures.base import Measure
from eegstudy.study.measures.significance import Significance
from eegstudy.study.measures.timef import above_nyquist
from eegstudy.study.name_spaces import session_of, spaces_naming
from eegstudy.study.names import channel_key
from eegstudy.study.settings.base import Interval, Positive, Settings

if TYPE_CHECKING:
    from eegstudy.study.study import Study


def _listed_once(pairs: list[tuple[str, str]]) -> list[tuple[str, str]]:
    seen = set()
    for pair in pairs:
        if (label := "-".join(map(channel_key, pair))) in seen:
            raise ValueError(f"[{listing(pair)}] is listed twice. List it once.")
        seen.add(label)
    return pairs


Pairs = Annotated[list[tuple[str, str]], Field(min_length=1, max_length=40_000), AfterValidator(_listed_once)]


def _spaces_with(study: "Study", names: Sequence[str]) -> set[str]:
    return set.intersection(*(set(spaces_naming(study, name)) for name in names))


def _pairs_in(study: "Study", pairs: list[tuple[str, str]], space: str) -> list[tuple[str, str]]:
    return [pair for pair in pairs if space in _spaces_with(study, pair)]


def _pair_problems(study: "Study", pairs: list[tuple[str, str]]) -> Iterator[str]:
    for pair in pairs:
        if not _spaces_with(study, pair):
            homes = " and ".join(f"{name} in {listing(spaces_naming(study, name))}" for name in pair)
            yield f"pairs: no space has both of [{listing(pair)}]: {homes}. Pair two names of one space."
        elif session_of(pair[0]) != session_of(pair[1]) and _spaces_with(study, pair) == {"components"}:
            yield f"pairs: [{listing(pair)}] are of different sessions, and share no trial. Pair two of one session."


class CoherenceSignificance(Significance):
    against: Literal["chance", "locking"] = Field(
        "chance", description="Surrogates have random phases, or shuffled trials, which keep what the event locks."
    )


class Point(Settings):
    channel: str = Field(description="The channel's name.")
    freq: Positive = Field(description="In Hz; the nearest frequency of `timef` is taken.")
    time: float = Field(description="In seconds; the nearest time of `timef` is taken.")

    def problems(self, study: "Study") -> Iterator[str]:
        yield from study.config.epochs.outside("time", (self.time, self.time))
        if not spaces_naming(study, self.channel):
            yield f"channel: no space has '{self.channel}'. Correct the name."


class _FromCoefficients(Measure):
    source: ClassVar[Literal["epochs", "timef"]] = "timef"

    subtract_erp: bool = Field(False, description="First remove the part locked to the event: each cell's ERP.")
    significance: CoherenceSignificance | None = Field(None, description="Test within each subject; `{}`.")

    def _seeded(self, study: "Study", **changes: Any) -> Self:
        return self.model_copy(update=changes | {"significance": self.significance and self.significance.seeded(study)})


class Coherence(_FromCoefficients):
    name: ClassVar[str] = "coherence"
    function: ClassVar[str] = "eegstudy.measures.coherence:coherence"

    pairs: Pairs = Field(description="Pairs of names, as [[C3, C4]]. Each applies in the spaces that have both.")

    def variables(self) -> dict[str, tuple[str, ...]]:
        names = ["phase_coherence", "linear_coherence", "phase_lag", "delay", "wpli", "wpli_debiased", "coherence_ppc"]
        return dict.fromkeys(names, ("pair", "freq", "time"))

    def in_space(self, study: "Study", space: str) -> Self | None:
        pairs = _pairs_in(study, self.pairs, space)
        return self._seeded(study, pairs=pairs) if pairs else None

    def problems(self, study: "Study") -> Iterator[str]:
        yield from _pair_problems(study, self.pairs)
        for first, second in self.pairs:
            if channel_key(first) == channel_key(second):
                yield f"pairs: [{first}, {second}] pairs a signal with itself. Name two different ones."


class SeededCoherence(Point, _FromCoefficients):
    name: ClassVar[str] = "seeded_coherence"
    function: ClassVar[str] = "eegstudy.measures.coherence:seeded_coherence"

    def variables(self) -> dict[str, tuple[str, ...]]:
        names = ["seeded_phase_coherence", "seeded_linear_coherence", "seeded_phase_lag"]
        return dict.fromkeys(names, ("channel", "freq", "time"))

    def in_space(self, study: "Study", space: str) -> Self | None:
        return self._seeded(study) if space in spaces_naming(study, self.channel) else None


class Pac(Measure):
    name: ClassVar[str] = "pac"
    function: ClassVar[str] = "eegstudy.measures.pac:pac"

    phase_freqs: Interval = Field((4, 8), description="Lowest and highest frequency of the phase, in Hz.")
    n_phase_freqs: int = Field(5, ge=1, le=200, description="How many, evenly spaced.")
    freqs: Interval = Field((30, 50), description="Lowest and highest frequency of the amplitude, in Hz.")
    n_freqs: int = Field(5, ge=1, le=200, description="How many, evenly spaced.")
    cycles: float = Field(5, ge=2, le=100, description="Of the wavelets that give the phase.")
    times: Interval | None = Field(None, description="Seconds over which it is taken. Default: all where kernels fit.")
    pairs: Pairs | None = Field(
        None, description="Pairs of [phase, amplitude] signals. Default: each channel with itself."
    )
    subtract_erp: bool = Field(False, description="Subtract each cell's ERP from its trials first.")

    @model_validator(mode="after")
    def _bands_apart(self) -> Self:
        if self.phase_freqs[0] <= 0:
            raise ValueError("phase_freqs must lie above 0 Hz.")
        if self.freqs[0] < 3 * self.phase_freqs[1]:
            raise ValueError(
                f"freqs must start at {3 * self.phase_freqs[1]:g} Hz or above, three times the highest of "
                "phase_freqs, or the amplitude's band takes in the phase's. Raise freqs or lower phase_freqs."
            )
        return self

    def variables(self) -> dict[str, tuple[str, ...]]:
        return dict.fromkeys(["pac", "pac_phase"], ("pair" if self.pairs else "channel", "phase_freq", "freq"))

    def in_space(self, study: "Study", space: str) -> Self | None:
        if not self.pairs:
            return self
        pairs = _pairs_in(study, self.pairs, space)
        return self.model_copy(update={"pairs": pairs}) if pairs else None

    def problems(self, study: "Study") -> Iterator[str]:
        yield from _pair_problems(study, self.pairs or [])
        yield from study.config.epochs.outside("times", self.times)
        yield from above_nyquist("freqs", self.freqs[1], study.config.preprocess.resample)
