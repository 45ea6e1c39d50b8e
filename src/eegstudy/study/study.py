"""A study: its config and tables, read and checked together."""

from collections.abc import Iterator
from copy import copy
from functools import cached_property
from pathlib import Path
from typing import Any

from eegstudy.errors import StudyError, listing, suggestion
from eegstudy.study.config import Config, read_config
from eegstudy.study.decisions import DEFAULT_DECISIONS, read_decisions
from eegstudy.study.measures import catalogue
from eegstudy.study.measures.base import Measure
from eegstudy.study.names import folder_name, natural_order
from eegstudy.study.overrides import overridden, override_problems
from eegstudy.study.paths import table_file
from eegstudy.study.roster import Roster, roster_of
from eegstudy.study.settings.base import all_problems, validate
from eegstudy.study.settings.designs import Design

DEFAULT_DESIGN = "conditions"


class Study:
    """Opens no recording and writes nothing."""

    def __init__(self, folder: Path, config: Config | None = None, roster: Roster | None = None) -> None:
        self.folder = folder
        self.config = config or read_config(folder)
        self.roster = roster or roster_of(folder, self.config)
        self.decisions_file = table_file(folder, self.config.decisions or DEFAULT_DECISIONS)
        self.decisions, self._decision_problems = (
            read_decisions(folder, self.decisions_file, self.roster.recordings)
            if self.config.decisions or (folder / self.decisions_file).exists()
            else ([], [])
        )
        self.dropped_subjects = {
            each.subject: each.reason for each in self.decisions if (each.kind, each.action) == ("subject", "drop")
        }
        self.recordings = {
            subject: rows for subject, rows in self.roster.recordings.items() if subject not in self.dropped_subjects
        }
        self.recording_variables = self.roster.recording_variables
        self.subject_columns = self.roster.subject_columns
        self.subjects = list(self.recordings)
        self.subject_in = {folder_name(subject): subject for subject in self.subjects}
        self.catalogue = catalogue(self.config.plugins)
        listed = {*(self.config.measures or ["erp"]), *self.config.plugins.measures}
        self.measures = {name: self._read_measure(name) for name in sorted(listed)}

    def for_subject(self, subject: str) -> "Study":
        """The study as one subject's jobs see it: its config has their overrides."""
        if subject not in self.config.overrides:
            return self
        theirs = copy(self)
        theirs.config = overridden(self.config, subject)
        return theirs

    def decisions_of(self, subject: str, *kinds: str) -> list[dict[str, Any]]:
        """A subject's decisions of some kinds, for a job's settings."""
        return [each.plain() for each in self.decisions if each.subject == subject and each.kind in kinds]

    def _read_measure(self, name: str) -> Measure:
        if name not in self.catalogue:
            raise StudyError(f"measures: unknown key '{name}'. {suggestion(name, self.catalogue)}")
        return validate(self.catalogue[name], self.config.measures.get(name), f"measures.{name}")

    def measure(self, name: str) -> Measure:
        """A measure's settings: the config's, or the defaults if it is not listed."""
        return self.measures[name] if name in self.measures else self._read_measure(name)

    def measure_with(self, variable: str) -> Measure:
        """The measure whose file holds a variable."""
        if variable not in self._measure_of_variable:
            raise StudyError(
                f"no measure has the variable '{variable}'. {suggestion(variable, self._measure_of_variable)}"
            )
        return self._measure_of_variable[variable]

    @cached_property
    def _measure_of_variable(self) -> dict[str, Measure]:
        defaults = [
            model.model_construct()
            for name, model in self.catalogue.items()
            if name not in self.measures and not any(field.is_required() for field in model.model_fields.values())
        ]
        return {
            variable: measure for measure in [*defaults, *self.measures.values()] for variable in measure.variables()
        }

    @cached_property
    def designs(self) -> dict[str, Design]:
        levels = self.known_values("condition") if "condition" not in self.subject_columns else None
        default = Design.model_validate({"within": {"condition": levels}} if levels else {})
        return {DEFAULT_DESIGN: default} | self.config.designs

    def levels_are_known(self, design: str) -> bool:
        """False where only the recordings' events can tell whether there is a `condition`, and its levels."""
        return design in self.config.designs or bool(self.designs[design].within)

    def known_values(self, variable: str) -> list[str] | None:
        """The values that the config or the tables give a variable; None for a field of events."""
        if variable == "condition" and self.config.epochs.events:
            values = set(self.config.epochs.events)
        elif variable == "subject":
            values = set(self.roster.recordings)
        elif variable in self.recording_variables:
            values = {row.variables[variable] for rows in self.roster.recordings.values() for row in rows}
        elif variable in self.subject_columns:
            values = {self.subject_variables(subject)[variable] for subject in self.roster.recordings}
        else:
            return None
        return sorted(values - {""}, key=natural_order)

    def subject_variables(self, subject: str) -> dict[str, str]:
        """A subject's row, and the columns of the recordings table that are the same in all of their files."""
        first, *others = self.roster.recordings[subject]
        constant = {
            name: value
            for name, value in first.variables.items()
            if all(row.variables[name] == value for row in others)
        }
        return constant | self.roster.subject_rows.get(subject, dict.fromkeys(self.subject_columns, ""))

    def problems(self) -> Iterator[str]:
        """Everything that the config and the tables alone show to be wrong."""
        yield from self.roster.problems
        yield from self._decision_problems
        if not self.subjects:
            yield f"{self.decisions_file} drops every subject. Keep at least one."
        if not self.config.simulation:
            for subject, rows in self.recordings.items():
                if missing := [row.file for row in rows if not (self.folder / row.file).exists()]:
                    yield (
                        f"{subject}: {listing(missing)} does not exist. Correct {self.config.recordings}; "
                        "paths start at the study folder."
                    )
        yield from all_problems(self.config, self)
        yield from override_problems(self)
        yield from all_problems(self.measures, self, "measures.")


def load_study(folder: Path = Path()) -> Study:
    """Read a study, or raise one StudyError that lists all its problems."""
    study = Study(folder)
    if problems := list(study.problems()):
        raise StudyError("\n".join(problems))
    return study
