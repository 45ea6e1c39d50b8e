"""What the report shows, and the settings of its jobs."""

import json
from dataclasses import dataclass, field
from typing import Any

from eegstudy.study.jobs import job_param
from eegstudy.study.names import folder_name
from eegstudy.study.spaces import SCALP_SPACES
from eegstudy.study.steps.analyses import analysis_job, group_file, result_files
from eegstudy.study.steps.measures import ordered_levels
from eegstudy.study.study import DEFAULT_DESIGN, Study

FIGURES = "results/report/figures"
DRAWN_DIMS = (("channel", "time"), ("channel", "freq"), ("window", "channel"), ("time",))
USUAL_VARIABLES = ("ersp", "itc")  # of a measure with several, those that people look at first
Sections = list[tuple[str, str]]


@dataclass
class View:
    """A group array that the config asks for."""

    space: str
    design: str
    measure: str
    analysed: set[str] = field(default_factory=set)

    @property
    def key(self) -> str:
        return f"{self.space}/{self.design}/{self.measure}"

    @property
    def file(self) -> str:
        return f"results/group/{self.key}.zarr"


class ReportPlan:
    def __init__(self, study: Study, plain_analyses: list[str]) -> None:
        """`plain_analyses` test a group array; the others bring their own figures."""
        self.study, self.settings, self.plain_analyses = study, study.config.report, sorted(plain_analyses)
        listed = [name for name, measure in study.measures.items() if measure.in_space(study, "channels")]
        views = {view.key: view for view in (View("channels", DEFAULT_DESIGN, name) for name in listed)}
        for name in self.plain_analyses:
            analysis = study.config.analyses[name]
            view = View(analysis.space, analysis.design, study.measure_with(analysis.measure).name)
            views.setdefault(view.key, view).analysed.add(analysis.measure)
        self.views = dict(sorted(views.items()))
        self.drawn = [
            key for key, view in self.views.items() if view.space != "components" and self._drawn_variable(view)
        ]

    def _drawn_variable(self, view: View) -> str | None:
        """A measure's first variable, if it is a curve or a map. Planes have their own figures."""
        name, dims = next(iter(self._variables(view).items()), (None, ()))
        return name if dims in DRAWN_DIMS else None

    def _variables(self, view: View) -> dict[str, tuple[str, ...]]:
        """Those that an analysis could name, but for maps on a grid."""
        return {
            name: dims
            for name, dims in self.study.measure(view.measure).variables().items()
            if "x" not in dims and self.study.measure_with(name).name == view.measure
        }

    def _between(self, design: str) -> dict[str, Any]:
        return ordered_levels(self.study.designs[design].between)

    def of_subjects(self, *patterns: str) -> list[str]:
        return [pattern.replace("{subject}", folder) for pattern in patterns for folder in self.study.subject_in]

    def results(self, targets: list[str], registered: dict[str, Sections]) -> list[str]:
        """All that the config asks for now, but for the report itself. Their records give methods and warnings."""
        paths = [
            *(self.of_subjects("results/subjects/{subject}/ica.zarr") if self.study.config.ica else []),
            *self.of_subjects(
                "results/subjects/{subject}/trials.tsv", *(path for _, path in registered["subject_tables"])
            ),
            *(view.file for view in self.views.values()),
            *(path for name in sorted(self.study.config.analyses) for path in result_files(self.study, name)),
            *sorted([*targets, *(path for _, path in registered["study_tables"])]),
        ]
        return [path for path in dict.fromkeys(paths) if not path.startswith("results/report/")]

    def figure_folders(self, registered: dict[str, Sections]) -> list[str]:
        return [
            *(f"{FIGURES}/analyses/{name}" for name in self.plain_analyses),
            *(f"{FIGURES}/measures/{key}" for key in self.drawn),
            *(path for _, path in registered["study_figures"]),
            *self.of_subjects(
                f"{FIGURES}/subjects/{{subject}}/overview", *(path for _, path in registered["subject_figures"])
            ),
        ]

    def extras(self) -> list[str]:
        movies = [f"results/report/movies/{name}.gif" for name in sorted(self.settings.movies)]
        return movies + ["results/report/slides.pptx"] * self.settings.slides

    def measure_figures_job(self, key: str) -> str:
        view = self.views[key]
        on_scalp = view.space in SCALP_SPACES
        settings = {"variable": self._drawn_variable(view), "between": self._between(view.design), "on_scalp": on_scalp}
        return job_param("measure_figures", settings | {"channels": self.settings.channels if on_scalp else []})

    def explorer_job(self) -> str:
        views = []
        for view in sorted(self.views.values(), key=lambda view: (view.space != "channels", view.measure != "erp")):
            variables = list(self._variables(view))
            usual = [name for name in variables if name in USUAL_VARIABLES] or variables[:1]
            main = [name for name in variables if name in view.analysed] or usual
            about = {"file": view.file, "space": view.space, "design": view.design}
            views.append(about | {"between": self._between(view.design), "variables": variables, "main": main})
        return job_param("explorer", {"views": views, "megabytes": self.settings.explorer_megabytes})

    def _study_facts(self) -> dict[str, Any]:
        study = self.study
        used = sorted({analysis.design for analysis in study.config.analyses.values()})
        counted = {view.design: view.file for view in reversed(self.views.values()) if view.space != "components"}
        return {
            "subjects": [
                {
                    "id": subject,
                    "folder": folder_name(subject),
                    "variables": {name: study.subject_variables(subject)[name] for name in study.subject_columns},
                    "files": [row.file for row in study.recordings[subject]],
                }
                for subject in study.subjects
            ],
            "dropped": study.dropped_subjects,
            "simulated": study.config.simulation is not None,
            "counted": counted,
            "designs": {
                name: study.designs[name].plain()
                | {"within": ordered_levels(study.designs[name].within), "between": self._between(name)}
                for name in used
            },
            "analyses": {
                name: {"settings": analysis.plain(), "files": result_files(study, name)}
                for name, analysis in study.config.analyses.items()
            },
        }

    def methods_job(self, results: list[str]) -> str:
        return job_param("methods", self._study_facts() | {"results": results})

    def pages_job(self, results: list[str], registered: dict[str, Sections]) -> str:
        measures = [(self.views[key].design, self.views[key].space, self.views[key].measure) for key in self.drawn]
        settings = {
            "title": self.settings.title,
            "results": results,
            "plain_analyses": self.plain_analyses,
            "measures": measures,
            "slides": self.settings.slides,
            "movies": sorted(self.settings.movies),
        }
        return job_param("report_pages", self._study_facts() | settings | registered)

    def slides_job(self) -> str:
        analyses = {
            name: {
                "settings": analysis.plain(),
                "files": result_files(self.study, name),
                "group": group_file(self.study, name) if name in self.plain_analyses else None,
                "job": json.loads(analysis_job(self.study, name))["settings"] if name in self.plain_analyses else None,
            }
            for name, analysis in self.study.config.analyses.items()
        }
        return job_param("slides", {"title": self.settings.title, "analyses": analyses})

    def movie_inputs(self, name: str) -> list[str]:
        movie = self.settings.movies[name]
        if movie.analysis:
            return [f"results/analyses/{movie.analysis}/{file}" for file in ("maps.zarr", "effects.tsv")]
        return [View(movie.space, movie.design, self.study.measure_with(movie.measure).name).file]

    def movie_job(self, name: str) -> str:
        movie = self.settings.movies[name]
        settings = {"name": name, "movie": movie.plain()}
        if movie.analysis:
            return job_param("movie", settings | {"alpha": self.study.config.analyses[movie.analysis].alpha})
        return job_param("movie", settings | {"between": self._between(movie.design)})
