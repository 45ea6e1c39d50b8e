"""Which subjects an analysis can use, and why the others are left out."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from eegstudy.arrays import Counts, Mask
from eegstudy.config.names import as_number
from eegstudy.errors import StudyError, listing
from eegstudy.notes import warn
from eegstudy.plan.jobs.measures import OrderedLevels
from eegstudy.stats.layout import SINGLE_RESOLUTION, Grouping, Layout


def cell_names(within: Mapping[str, Sequence[str]]) -> NDArray[np.str_]:
    return np.array([" x ".join(cell) or "of this design" for cell in itertools.product(*within.values())])


class Enrolment:
    """`name` is that of the analysis; `variables` hold each subject's between levels and covariates, as text."""

    def __init__(
        self,
        name: str,
        subjects: list[str],
        variables: Mapping[str, Sequence[str]],
        between: OrderedLevels,
        covariates: Sequence[str],
        excluded: Mapping[str, str],
    ) -> None:
        self.name, self.subjects, self._between = name, subjects, between
        self.left_out = dict(excluded)
        self._codes, self._covariates = {}, {}
        for name, levels in between.items():
            code_of = {value: code for code, (_, values) in enumerate(levels) for value in values}
            self._codes[name] = np.array([code_of.get(value, -1) for value in variables[name]])
            for i in np.flatnonzero(self._codes[name] < 0).tolist():
                value = variables[name][i]
                self.leave_out(
                    i, f"their {name}" + (f", '{value}', is no level of the design" if value else " is missing")
                )
        for name in covariates:
            self._covariates[name] = np.array([as_number(value) for value in variables[name]], float)
            for i in np.flatnonzero(~np.isfinite(self._covariates[name])).tolist():
                self.leave_out(i, f"their {name} is missing")

    @property
    def rows(self) -> list[int]:
        return [i for i, subject in enumerate(self.subjects) if subject not in self.left_out]

    def leave_out(self, row: int, reason: str) -> None:
        self.left_out.setdefault(self.subjects[row], reason)

    def require_trials(
        self,
        within: Mapping[str, Sequence[str]],
        counts: Counts,
        occurring: Mapping[str, Sequence[str]],
        design: str,
        min_trials: int,
        keeps_incomplete: bool = False,
    ) -> Mask:
        """`counts` are (subject, cell). Gives the cells that have enough trials."""
        names, least = cell_names(within), min_trials
        if self.rows and not counts.any(axis=0).all():
            found = "; ".join(f"{name}: {listing(values)}" for name, values in occurring.items())
            raise StudyError(
                f"the cell {listing(names[~counts.any(axis=0)])} is empty for every subject. "
                + (f"The trials have {found}. " if found else "")
                + f"Correct the levels or `where` of designs.{design}."
            )
        for i, row in enumerate(counts):
            if keeps_incomplete and row.max() >= least:
                if (few := (row > 0) & (row < least)).any() and i in self.rows:
                    warn(
                        f"{self.subjects[i]} is kept in {self.name} without the cell {listing(names[few])}, which has "
                        f"fewer trials than min_trials ({least})."
                    )
            elif not row.all():
                self.leave_out(i, f"no trials in the cell {listing(names[row == 0])}")
            elif row.min() < least:
                fewest = f"{row.min()} trial{'s' if row.min() > 1 else ''}"
                self.leave_out(i, f"{fewest} in the cell {names[row.argmin()]}, but min_trials is {least}")
        return np.asarray(counts >= least)

    def close(self, within: dict[str, list[str]], resolution: float = SINGLE_RESOLUTION) -> Layout:
        """Name those left out, and lay out the rest. Trials are stored in single precision, which limits all means."""
        self.left_out = dict(sorted(self.left_out.items()))
        for subject, reason in self.left_out.items():
            warn(f"{subject} is left out of {self.name}: {reason}.")
        if not (rows := self.rows):
            reasons = listing(f"{subject} ({why})" for subject, why in self.left_out.items())
            raise StudyError(f"too few subjects, as none is left: {reasons}.")
        between = {
            name: Grouping([level for level, _ in levels], self._codes[name][rows])
            for name, levels in self._between.items()
        }
        covariates = {name: values[rows] for name, values in self._covariates.items()}
        return Layout(len(rows), within, between, covariates, resolution)
