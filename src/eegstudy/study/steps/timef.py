"""The settings of tracking, of influence and of the time-frequency figures."""

from typing import Any

from eegstudy.study.jobs import job_param
from eegstudy.study.names import folder_name
from eegstudy.study.spaces import SCALP_SPACES, SPACES
from eegstudy.study.steps.measures import cell_plan
from eegstudy.study.study import Study

DRAWN = ("timef", "erpimage", "coherence", "seeded_coherence", "pac")
OF_INFLUENCE = ("baseline", "baseline_mode", "baseline_trials", "baseline_common")


def named_elsewhere(study: Study) -> list[tuple[str, str]]:
    """(space, measure) where a measure names components or sources, which the channels' results cannot show."""
    found = []
    for name, measure in study.measures.items():
        if name in ("coherence", "seeded_coherence") or (name == "pac" and measure.plain()["pairs"]):
            in_channels = measure.in_space(study, "channels")
            for space in (space for space in SPACES if space not in SCALP_SPACES):
                there = measure.in_space(study, space)
                if there and not (in_channels and _names(there.plain()) <= _names(in_channels.plain())):
                    found.append((space, name))
    return found


def _names(settings: dict[str, Any]) -> set[str]:
    return {name for pair in settings.get("pairs") or [[settings["channel"]]] for name in pair}


def point_job(study: Study, kind: str, name: str, subject: str) -> str:
    """`kind` is `tracking` or `influence`."""
    entry = getattr(study.config, kind)[name]
    settings = {"subject": subject, "name": name, kind: entry.plain(), "cells": cell_plan(study, entry.design)}
    if kind == "influence":
        keys = ["subtract_erp", *(OF_INFLUENCE if entry.measure == "ersp" else [])]
        settings |= {"timef": {key: study.measure("timef").plain()[key] for key in keys}, "seed": study.config.seed}
    return job_param(kind, settings)


def _with_erp(drawn: list[tuple[str, str]]) -> list[tuple[str, str]]:
    return drawn + [("channels", "erp")] * (("channels", "timef") in drawn)


def _in_channels(study: Study) -> list[tuple[str, str]]:
    listed = [name for name in DRAWN if name in study.measures]
    return [("channels", name) for name in listed if study.measures[name].in_space(study, "channels")]


def _for_subjects(study: Study) -> list[tuple[str, str]]:
    """A subject's figures cost a job each, so only what the mean over subjects cannot show gets them."""
    keys = ("significance", "sort_by", "align_to")
    own = [item for item in _in_channels(study) if any(map(study.measures[item[1]].plain().get, keys))]
    return own + [
        (space, name) for space, name in named_elsewhere(study) if name != "seeded_coherence" or space == "components"
    ]


def has_subject_figures(study: Study) -> bool:
    return bool(_for_subjects(study) or study.config.tracking or study.config.influence)


def study_figure_settings(study: Study) -> dict[str, Any]:
    drawn = _with_erp(_in_channels(study))
    files = {f"{space}/{name}": f"results/group/{space}/conditions/{name}.zarr" for space, name in drawn}
    return {"files": files, "show": _shown(study), "tracking": [], "influence": []}


def subject_figure_settings(study: Study, subject: str) -> dict[str, Any]:
    """Asked for by path in a study that needs none, they show all its measures."""
    folder, config = f"results/subjects/{folder_name(subject)}", study.config
    drawn = _with_erp(_for_subjects(study) if has_subject_figures(study) else _in_channels(study))
    return {
        "subject": subject,
        "files": {f"{space}/{name}": f"{folder}/{space}/conditions/{name}.zarr" for space, name in drawn},
        "show": _shown(study),
        "tracking": [
            {"name": name, "table": f"{folder}/tracking/{name}.tsv", "epochs": f"{folder}/{entry.space}/epochs.zarr"}
            for name, entry in sorted(config.tracking.items())
        ],
        "influence": [
            {
                "name": name,
                "table": f"{folder}/influence/{name}.tsv",
                "about": f"{entry.measure} at {entry.channel}, near {entry.freq:g} Hz and {entry.time:g} s",
            }
            for name, entry in sorted(config.influence.items())
        ],
    }


def _shown(study: Study) -> dict[str, Any]:
    return {name: study.measures[name].plain()["show"] for name in ("timef", "erpimage") if name in study.measures}


def figure_inputs(settings: dict[str, Any]) -> list[str]:
    tables = [entry["table"] for entry in settings["tracking"] + settings["influence"]]
    return sorted({*settings["files"].values(), *tables, *(entry["epochs"] for entry in settings["tracking"])})
