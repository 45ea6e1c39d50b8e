"""Settings under `analyses`."""

from dataclasses import replace
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, model_validator

from eegstudy.config.axes import CHANNEL, COMPONENT, SELECTABLE, Axis
from eegstudy.config.base import Interval, Names, NamesOrNone, Null, Positive, ResultName, Settings, one_of
from eegstudy.config.corrections import CORRECTIONS, CorrectionMethod
from eegstudy.config.designs import Design
from eegstudy.config.filters import listed
from eegstudy.config.names import as_number
from eegstudy.config.spaces import SPACES, Space
from eegstudy.config.statistical_tests import TESTS, Assumption, StatisticalTest
from eegstudy.config.variables import Variable
from eegstudy.errors import StudyError, listing

MIRROR_FACTOR, SIDES = "hemisphere", ["left", "right"]
DEFAULT_PERMUTATIONS = 5000
DIRECTIONS = {"two-sided": 0, "greater": 1, "less": -1}

Selector = dict[str, list[str]] | dict[str, tuple[float, float]] | list[str] | tuple[float, float] | None


def _joined_pairs(pairs: object) -> object:
    if not isinstance(pairs, list):
        return pairs
    return ["-".join(map(str, pair)) if isinstance(pair, list) else pair for pair in pairs]


Pairs = Annotated[Names | None, BeforeValidator(_joined_pairs)]


def limits_of(axis: Axis, written: list[str]) -> tuple[float, float]:
    limits = [number for text in written if (number := as_number(text)) is not None]
    if len(written) != 2 or len(limits) != 2 or not limits[0] <= limits[1]:
        raise StudyError(f"{axis.selector}: found [{listing(written)}]. Give the lower and upper limit.")
    return limits[0], limits[1]


class Family(Settings):
    factor: str = Field(description="The factor whose levels are compared.")
    by: NamesOrNone = Field([], description="Compare at each level, or combination of levels, of these factors.")


class Pca(Settings):
    over: Literal["time", "channel", "freq"] = Field(
        "time", description="The dimension whose points are the variables: `time` is temporal PCA, `channel` spatial."
    )
    n_components: int = Field(ge=1, le=200, description="How many components are kept and rotated.")
    rotation: Literal["promax", "varimax", "none"] = Field("promax", description="The rotation of the loadings.")
    component: int | None = Field(None, ge=1, description="Test only this one, from 1. Default: each, as a map.")


class Analysis(Settings):
    design: str = Field("conditions", description="The design's name.")
    space: str = Field("channels", description="The space in which the measure is taken.")
    measure: str = Field(description="Any variable of a measure file: `erp`, `spectrum`, `ersp`, `itc`, ...")
    channels: dict[str, Names] | Names | None = Field(
        None, description="Default: all but EOG and the like. A mapping makes the within factor `region`."
    )
    mirror: bool = Field(False, description="Add each region's mirror image, as the within factor `hemisphere`.")
    cluster: dict[str, Names] | Names | None = Field(
        None, description="Clusters of components, in place of `channels` and in the same forms."
    )
    clustering: str | None = Field(None, description="The clustering that `cluster` refers to, if there are several.")
    times: dict[str, Interval] | Interval | None = Field(
        None, description="Seconds, both ends included. A mapping makes the within factor `window`."
    )
    freqs: dict[str, Interval] | Interval | None = Field(
        None, description="Hz, both ends included. A mapping makes the within factor `band`."
    )
    phase_freqs: Interval | None = Field(None, description="For cross-frequency coupling: Hz, both ends included.")
    pairs: Pairs = Field(None, description="For a measure of channel pairs: which ones. Default: all.")
    regions: Names | None = Field(None, description="For a measure with named regions: which ones. Default: all.")
    windows: Names | None = Field(None, description="For a measure with named windows: which ones. Default: all.")
    # Those of the axes that measures bring, by key. In the config they stand beside the other selectors.
    selectors: dict[str, Annotated[list[str], Field(min_length=1), BeforeValidator(listed)]] = {}
    average: NamesOrNone = Field([], description="Dimensions to average; the rest are tested point by point.")
    pca: Pca | None = Field(None, description="Test the scores of principal components instead of the measure.")
    jackknife: bool = Field(
        False, description="For an ERP score: take it from grand averages that each leave out one subject."
    )
    subject: str | None = Field(None, description="A case study: test between this subject's cells, over trials.")
    predictors: NamesOrNone = Field(
        [],
        description="For `mixed` and case studies: numeric variables of trials. For `mixed`, `rt:cond` adds an "
        "interaction with a factor.",
    )
    predictor_means: bool = Field(
        False, description="For `mixed`: add each subject's mean of every predictor, as the covariate `mean_NAME`."
    )
    items: str | None = Field(
        None, description="For `mixed`: the trial variable that names the stimulus, as a crossed random factor."
    )
    incomplete: Literal["drop", "keep"] = Field(
        "drop", description="For `mixed`: whether subjects with empty cells are left out."
    )
    test: Annotated[str, one_of(TESTS)] = Field("anova", description=f"One of {listing(TESTS)}.")
    alternative: Literal["two-sided", "greater", "less"] = Field(
        "two-sided",
        description="`greater`: the first level exceeds the second, the mean its null value, or the slope 0.",
    )
    against: float | None = Field(
        None,
        allow_inf_nan=False,
        description="The null value of a one-sample test. Default: the measure's own, such as 0 or chance.",
    )
    method: Literal["pearson", "spearman"] = Field("pearson", description="Of a correlation.")
    sphericity: Literal["none", "gg", "hf"] = Field(
        "none", description="Correct an ANOVA's `p` by Greenhouse-Geisser or Huynh-Feldt, at each point."
    )
    variances: Literal["equal", "unequal"] = Field(
        "equal", description="Of the groups in an ANOVA or a planned contrast. `unequal` gives Welch-James tests."
    )
    random: Literal["slopes", "intercepts"] = Field(
        "slopes", description="For `mixed`: with `slopes`, effects differ between subjects and items, as intercepts do."
    )
    contrasts: dict[str, dict[str, dict[str, float]]] = Field(
        {},
        description="Planned contrasts, as name: {factor: {level: weight}}. Other factors are averaged. "
        "`a:b` weighs the cells `x:y` of two within, or two between, factors.",
    )
    posthoc: list[Family] | None = Field(
        None, description="The families of follow-ups. Default: each factor, alone and at each level of each other."
    )
    correction: Annotated[str, one_of(CORRECTIONS)] = Field(
        "none", description=f"Over the points of a map: one of {listing(CORRECTIONS)}."
    )
    permutations: int | None = Field(
        None,
        ge=2,
        le=1_000_000,
        description="How many, the observed data included. Default: 5000. On a mean, this asks for `p_permutation`.",
    )
    alpha: float = Field(0.05, gt=0, lt=1, description="The level at which points are marked as significant.")
    cluster_alpha: float = Field(0.05, gt=0, lt=1, description="The uncorrected p below which points form clusters.")
    neighbours: Annotated[float, Field(gt=0, lt=0.3)] | dict[str, NamesOrNone] | str | None = Field(
        None,
        union_mode="left_to_right",
        description="Which channels touch: those within a distance in metres, each channel's list, or a table with "
        "the columns `channel` and `neighbours`. Default: by triangulation.",
    )
    tfce_step: Positive = Field(0.2, description="The step between TFCE's thresholds.")
    min_samples: int = Field(5, ge=1, le=100_000, description="For `extent`: the least run of significant samples.")
    min_neighbours: int | None = Field(
        None,
        ge=0,
        description="For `extent`: the least significant neighbouring channels. Default: 1, if there are any.",
    )

    @model_validator(mode="before")
    @classmethod
    def _clusters_are_of_components(cls, given: object) -> object:
        if isinstance(given, dict):
            written = {key for key, value in given.items() if value is not None and not isinstance(value, Null)}
            if written & {"cluster", "clustering"} and "space" not in written:
                return given | {"space": "components"}
        return given

    @property
    def n_permutations(self) -> int:
        return self.permutations or DEFAULT_PERMUTATIONS

    @property
    def direction(self) -> int:
        """The sign that a one-sided test expects; 0 for a two-sided one."""
        return DIRECTIONS[self.alternative]

    @property
    def declared_space(self) -> Space:
        return SPACES[self.space]

    @property
    def declared_test(self) -> StatisticalTest:
        return TESTS[self.test]

    @property
    def declared_correction(self) -> CorrectionMethod:
        return CORRECTIONS[self.correction]

    @property
    def permutes(self) -> bool:
        """Of a single value: with one point, every correction by permutation is the plain permutation test."""
        return self.permutations is not None or self.declared_correction.by_permutation

    @property
    def assumptions(self) -> set[Assumption]:
        """Those of the test that no key has lifted."""
        lifted = {
            "pooled_variance": self.variances == "unequal",
            "sphericity": self.variances == "unequal" or self.sphericity != "none",
            "no_leverage": self.method == "spearman",
        }
        return {assumption for assumption in self.declared_test.assumes if not lifted.get(assumption)}

    @property
    def on_single_trials(self) -> bool:
        return self.declared_test.on_single_trials or self.subject is not None

    @property
    def predictor_variables(self) -> list[str]:
        return list(dict.fromkeys(name.partition(":")[0].strip() for name in self.predictors))

    @property
    def interactions(self) -> list[list[str]]:
        """Each is a predictor, and then factors."""
        return [[part.strip() for part in name.split(":")] for name in self.predictors if ":" in name]

    @property
    def has_satterthwaite_df(self) -> bool:
        return self.items is not None or self.incomplete == "keep"

    @property
    def is_plain(self) -> bool:
        """Whether it tests the points of a group array as they are."""
        return not (self.on_single_trials or self.pca or self.declared_test.compares_patterns)

    def tested(self, variable: Variable) -> Variable:
        """What is read from the analysis's input: the measure's variable, or the scores of its PCA."""
        if self.jackknife:
            return replace(variable, title=f"{variable.name.replace('_', ' ')}, jackknifed")
        if not self.pca:
            return replace(variable, axes=self._with_factors_settled(variable.axes))
        axes = (COMPONENT, *(axis for axis in variable.axes if axis.name != self.pca.over))
        axes = self._with_factors_settled(axes)
        return replace(variable, name="scores", axes=axes, title="PCA score", null=0 if variable.null == 0 else None)

    def _with_factors_settled(self, axes: tuple[Axis, ...]) -> tuple[Axis, ...]:
        if all(map(self._is_one_point, filter(self._is_mapped, axes))):
            return axes
        return tuple(replace(axis, is_factor=False) if axis.joins_maps else axis for axis in axes)

    def _is_mapped(self, axis: Axis) -> bool:
        is_pattern = axis == CHANNEL and self.declared_test.compares_patterns
        return not (axis.is_factor or self.reduces(axis) or is_pattern)

    @property
    def averaged(self) -> list[str]:
        return [*self.average, COMPONENT.name] if self.pca and self.pca.component else self.average

    def selector(self, axis: Axis) -> Selector:
        if axis == COMPONENT and self.pca and self.pca.component:
            return [f"PC{self.pca.component}"]
        if axis == CHANNEL and self.cluster is not None:
            return self.cluster
        if axis.selector and axis in SELECTABLE.values():
            chosen: Selector = getattr(self, axis.selector)
            return chosen
        names = self.selectors.get(axis.selector or "")
        return limits_of(axis, names) if names and (axis.unit or axis.is_numbered) else names

    def reduces(self, axis: Axis) -> bool:
        """Whether the selection averages over an axis, as a whole or in parts."""
        is_mirrored = axis == CHANNEL and self.mirror
        return axis.name in self.averaged or isinstance(self.selector(axis), dict) or is_mirrored

    def map_dims(self, variable: Variable) -> list[str]:
        """Those of a measure's dimensions that are tested point by point."""
        return [] if self.single_point_dims(variable) else self._unaveraged(variable)

    def single_point_dims(self, variable: Variable) -> list[str]:
        """The dimensions left unaveraged, if only one point of each is selected. That is a single value, and no map."""
        dims = self._unaveraged(variable)
        return dims if all(self._is_one_point(self.tested(variable).axis(dim)) for dim in dims) else []

    def as_single_value(self, variable: Variable) -> "Analysis":
        dims = self.single_point_dims(variable)
        return self.model_copy(update={"average": [*self.average, *dims]}) if dims else self

    def _unaveraged(self, variable: Variable) -> list[str]:
        return [axis.name for axis in self.tested(variable).axes if self._is_mapped(axis)]

    def _is_one_point(self, axis: Axis) -> bool:
        return len(set(self.selector(axis) or ())) == 1


class AnalysisKeys(Settings):
    designs: dict[ResultName, Design] = Field({}, description="The designs, by name.")
    analyses: dict[ResultName, Analysis] = Field({}, description="The analyses, by name.")
