"""Keep the maps of the decompositions that decisions refer to, where no run deletes them."""

import math
from contextlib import suppress
from pathlib import Path

from eegstudy.errors import StudyError
from eegstudy.plan.paths import Paths
from eegstudy.storage.atomic import atomic
from eegstudy.storage.tsv import write_rows
from eegstudy.study.component_decisions import split_component
from eegstudy.study.decisions import Decision
from eegstudy.study.study import Study


def keep_decided_maps(study: Study, paths: Paths) -> None:
    """Before an ica.zarr may be replaced or deleted. A file that is there is never written again."""
    for decision in study.decisions:
        fingerprint = _fingerprint(decision)
        target = study.folder / paths.decided_maps(decision.subject, fingerprint)
        if fingerprint and not target.exists() and (ica := study.folder / paths.ica(decision.subject)).exists():
            with suppress(StudyError):  # a damaged store is fitted again, and the decision then says what it lacks
                _write_maps(ica, fingerprint, target)


def _fingerprint(decision: Decision) -> str:
    if decision.kind == "cluster":
        return split_component(decision.item.partition("=")[0].strip().split("/", 1)[-1])[1]
    return split_component(decision.item)[1] if decision.kind == "component" else ""


def _write_maps(path: Path, fingerprint: str, target: Path) -> None:
    from eegstudy.storage.store import Store  # here, as most runs have no use for NumPy

    ica = Store(path)
    items, channels = ica.read("decision_item").tolist(), ica.read("channel").tolist()
    rows = [
        {"component": split_component(item)[0]}
        | {channel: weight for channel, weight in zip(channels, weights, strict=True) if math.isfinite(weight)}
        for item, weights in zip(items, ica.read("mixing").T.tolist(), strict=True)
        if split_component(item)[1] == fingerprint
    ]
    if rows:
        with atomic(target) as partial, partial.open("w", encoding="utf-8", newline="") as stream:
            write_rows(stream, list(rows[0]), rows)
