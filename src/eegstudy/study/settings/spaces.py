"""Settings under `ica`, `csd` and `sources`."""

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from eegstudy.errors import StudyError
from eegstudy.study.component_items import decision_problems
from eegstudy.study.settings.base import Interval, Positive, ResultName, Settings
from eegstudy.study.settings.clusterings import Clustering, require_labels
from eegstudy.study.spaces import LABELS

if TYPE_CHECKING:
    from eegstudy.study.study import Study

Probability = Annotated[float, Field(ge=0, le=1)]
FEWEST_PER_SHELL = 6


class Contributions(Settings):
    times: Interval | None = Field(None, description="Seconds of the ERP in which components are ranked. Default: all.")
    freqs: Interval = Field((8, 13), description="The band of the spectrum, in Hz, both ends included.")
    rank_by: Literal["mp", "pv", "pp", "rp"] = Field("mp", description="The score that picks the envelopes drawn.")


class Fit(Settings):
    """The settings on which a decomposition depends."""

    method: Literal["picard", "infomax", "fastica", "jade", "imported"] = Field(
        "picard", description="The algorithm; `imported` takes weights that were fitted elsewhere."
    )
    extended: bool = Field(True, description="For picard and infomax: also separate sub-Gaussian sources.")
    n_components: int | None = Field(None, ge=2, description="Reduce the data to this many. Default: their rank.")
    highpass: float = Field(1, ge=0, description="Of the copy that is fitted, in Hz; 0 filters no further.")
    drop_worst: float = Field(
        0.1, ge=0, le=0.5, description="The largest share of the data that the fit leaves out as far too noisy."
    )
    max_iterations: int = Field(1000, ge=1, le=100_000, description="The fit stops here, with a warning.")
    stability: int = Field(0, ge=0, le=1000, description="How many resampled fits measure each component's stability.")
    file: str | None = Field(
        None,
        description="For `imported`: a .set or an MNE -ica.fif file, where {subject} and {session} are filled in. "
        "Default: the recordings' own weights.",
    )
    dipoles: bool | None = Field(None, description="Whether dipoles are fitted. Default: if there are positions.")

    @model_validator(mode="after")
    def _keys_fit_method(self) -> Self:
        unused = [] if self.method in ("picard", "infomax") else ["extended"]
        fitting = ["n_components", "highpass", "drop_worst", "max_iterations", "stability"]
        for key in unused + (fitting if self.method == "imported" else ["file"]):
            if getattr(self, key) != Fit.model_fields[key].default:
                raise ValueError(f"{key} has no meaning for the method `{self.method}`. Remove it.")
        return self


class Ica(Fit):
    remove: dict[str, Probability] = Field(
        {},
        description="Labels of the components to take out of the channels: a list, or each with its least probability.",
    )
    contributions: Contributions = Field(default_factory=Contributions, description="To the ERP and to a band.")
    sheets: int = Field(
        100, ge=0, description="How many of each session's first components get a figure; removed ones always do."
    )

    @field_validator("remove", mode="before")
    @classmethod
    def _labels(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            given = {str(label): 0 for label in (given if isinstance(given, list) else [given])}
        require_labels(list(given))
        if set(given) == set(LABELS) and not any(float(least) for least in given.values()):
            raise ValueError("every label is listed, so nothing would be left. Keep `brain` at least.")
        return given

    def fit_settings(self) -> dict[str, Any]:
        return {key: value for key, value in self.plain().items() if key in Fit.model_fields}

    def weights_files(self, study: "Study", subject: str) -> dict[str, str]:
        """The file of each of a subject's sessions, if `file` is set."""
        if not self.file:
            return {}
        sessions = {row.variables.get("session", "") for row in study.recordings[subject]}
        return {name: self.file.replace("{subject}", subject).replace("{session}", name) for name in sorted(sessions)}

    def problems(self, study: "Study") -> Iterator[str]:
        yield from study.config.epochs.outside("contributions.times", self.contributions.times)
        sharing = [own for own in _own_icas(study).values() if own.file == self.file]
        if self.file and "{subject}" not in self.file and len(sharing) > 1:
            yield "file: several subjects would share one decomposition. Put {subject} in the path."


def _own_icas(study: "Study") -> dict[str, Ica]:
    """Each subject's settings with their overrides, whose own faults are reported elsewhere."""
    found = {}
    for subject in study.subjects:
        with suppress(StudyError):
            if ica := study.for_subject(subject).config.ica:
                found[subject] = ica
    return found


class Csd(Settings):
    stiffness: float = Field(4, ge=2, le=10, description="The order m of the splines.")
    regularisation: float = Field(1e-5, ge=0, lt=1, description="The smoothing λ of the splines.")
    n_terms: int = Field(50, ge=7, le=1000, description="How many Legendre polynomials are summed.")
    centre: Literal["origin", "fitted"] = Field(
        "origin", description="Of the sphere: the origin of the positions, as in MNE, or fitted to the electrodes."
    )


class Sources(Settings):
    regularisation: Positive = Field(
        0.1, description="Tikhonov's λ, as a multiple of the mean eigenvalue of the lead field's Gram matrix."
    )
    shells: list[Annotated[float, Field(gt=0, le=0.88)]] = Field(
        [0.2, 0.4, 0.6, 0.8], min_length=1, max_length=20, description="Their radii, as fractions of the head's."
    )
    n_sources: int = Field(655, le=10_000, description="How many locations in all, shared by the shells' areas.")

    def counts(self) -> dict[float, int]:
        """The number of sources on each shell, outermost first."""
        outer, *inner = sorted(self.shells, reverse=True)
        area = sum(radius**2 for radius in self.shells)
        counts = {radius: round(self.n_sources * radius**2 / area) for radius in inner}
        return {outer: self.n_sources - sum(counts.values())} | counts

    @model_validator(mode="after")
    def _shells_are_filled(self) -> Self:
        if len(set(self.shells)) < len(self.shells):
            raise ValueError("shells: a radius is listed twice. List each once.")
        if min(self.counts().values()) < FEWEST_PER_SHELL:
            raise ValueError(
                f"the innermost shell would have fewer than {FEWEST_PER_SHELL} sources. Raise n_sources or drop it."
            )
        return self


class SpaceKeys(Settings):
    ica: Ica | None = Field(None, description="Independent components. Without it, whatever needs them uses picard.")
    csd: Csd = Field(default_factory=Csd, description="The space `csd`: current source density.")
    sources: Sources = Field(default_factory=Sources, description="The space `sources`: the L2 minimum norm.")
    clusterings: dict[ResultName, Clustering] = Field({}, description="Clusterings of components, by name.")

    def problems(self, study: "Study") -> Iterator[str]:
        yield from super().problems(study)
        yield from decision_problems(study)
        for subject, ica in _own_icas(study).items():
            for file in sorted(set(ica.weights_files(study, subject).values())):
                if not (study.folder / file).is_file():
                    yield f"ica.file: {subject}'s {file} does not exist. Correct it; paths start at the study folder."
