"""One subject's config: the study's, with their overrides."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from eegstudy.errors import StudyError, listing, suggestion
from eegstudy.study.config import Config
from eegstudy.study.settings.base import Settings, all_problems, validate

if TYPE_CHECKING:
    from eegstudy.study.study import Study

SECTIONS = ("channels", "epochs", "preprocess", "ica", "eog_regression", "artifacts", "exclude")


def overridden(config: Config, subject: str) -> Config:
    own = config.overrides.get(subject)
    if not own:
        return config
    key = f"overrides.{subject}"
    for name in sorted(own.keys() - set(SECTIONS)):
        raise StudyError(f"{key}: '{name}' cannot differ between subjects. {suggestion(name, SECTIONS)}")
    merged = validate(Config, {name: _merge(getattr(config, name, None), given) for name, given in own.items()}, key)
    return config.model_copy(update={name: getattr(merged, name) for name in own})


def override_problems(study: "Study") -> Iterator[str]:
    for subject, own in sorted(study.config.overrides.items()):
        if subject not in study.roster.recordings:
            yield f"overrides: there is no subject '{subject}'. {suggestion(subject, study.roster.recordings)}"
            continue
        try:
            config = overridden(study.config, subject)
        except StudyError as error:
            yield str(error)
            continue
        if new := sorted(set(config.epochs.events or {}) - set(study.config.epochs.events or {})):
            yield f"overrides.{subject}.epochs.events: the study has no condition {listing(new)}. Use its conditions."
        for name in sorted(own):
            known = set(all_problems(getattr(study.config, name), study, f"{name}."))
            found = all_problems(getattr(config, name), study.for_subject(subject), f"{name}.")
            yield from (f"overrides.{subject}.{problem}" for problem in found if problem not in known)


def _merge(shared: Any, own: Any) -> Any:
    """Mappings merge key by key; anything else replaces, and so does a mapping with another `method`."""
    if isinstance(shared, Settings) and isinstance(own, dict):
        method = getattr(shared, "method", None)
        if own.get("method", method) != method:
            return own
        shared = {name: getattr(shared, name) for name in shared.model_fields_set}
    if not (isinstance(shared, dict) and isinstance(own, dict)):
        return own
    return shared | {name: _merge(shared.get(name), given) for name, given in own.items()}
