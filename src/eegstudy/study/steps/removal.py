"""What a subject's epochs need to know of ICA."""

from typing import Any

from eegstudy.study.names import folder_name
from eegstudy.study.study import Study


def removal_settings(study: Study, subject: str) -> dict[str, Any]:
    ica = study.for_subject(subject).config.ica
    remove = ica.remove if ica else {}
    return {"remove": remove, "decisions": study.decisions_of(subject, "component")}


def removal_inputs(study: Study, subject: str) -> list[str]:
    """Nothing unless a component may be removed, so that the channels do not wait for a fit that they do not use."""
    needed = any(removal_settings(study, subject).values())
    return [f"results/subjects/{folder_name(subject)}/ica.zarr"] if needed else []
