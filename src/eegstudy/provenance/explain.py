"""A result's chain as text: each step with its settings once, then the recordings."""

import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from eegstudy.errors import listing
from eegstudy.provenance.chain import Chain, chain, jobs_of
from eegstudy.provenance.records import in_config_terms, is_current, subject_of
from eegstudy.storage.format import Record
from eegstudy.values import JsonObject


def explain(result: Path | str, folder: Path = Path()) -> str:
    records = chain([result], folder)
    steps: dict[str, list[Record]] = defaultdict(list)
    for record in jobs_of(records):
        steps[record["rule"]].append(record)
    lines = [f"{result} was made by these steps, the last one first."]
    given: dict[str, tuple[int, set[str]]] = {}
    for number, (rule, jobs) in enumerate(reversed(steps.items()), 1):
        lines += ["", *_step(number, rule, jobs, given)]
    return "\n".join([*lines, *_origins(records), *_software(records), *_breaks(records)])


def _step(number: int, rule: str, jobs: list[Record], given: dict[str, tuple[int, set[str]]]) -> Iterator[str]:
    """`given` holds the blocks of settings shown so far, which a further step that shares them only names."""
    times = sorted(job["time"] for job in jobs)
    when = times[0] if times[0] == times[-1] else f"{times[0]} to {times[-1]}"
    yield f"{number}. {rule} ({f'{len(jobs)} jobs, ' if len(jobs) > 1 else ''}{when})"
    yield f"   wrote {listing((path for job in jobs for path in job['outputs']), 3)}"
    blocks = [in_config_terms(job["settings"], rule) for job in jobs]
    for key, first in list(blocks[0].items()):
        values = {json.dumps([own.get("subject"), own.get(key)], sort_keys=True) for own in blocks}
        if isinstance(first, dict | list) and any(_flat({key: first})):
            step, shown = given.setdefault(key, (number, values))
            if step != number and shown == values:
                yield f"   {key}: as in step {step}"
                blocks = [own | {key: None} for own in blocks]
    settings = [dict(_flat(own)) for own in blocks]
    shared = {key: text for key, text in settings[0].items() if all(own.get(key) == text for own in settings)}
    yield from (f"   {key}: {text}" for key, text in shared.items())
    variants: dict[str, list[str]] = defaultdict(list)
    for job, own in zip(jobs, settings, strict=True):
        if rest := "; ".join(f"{key}: {text}" for key, text in own.items() if key not in (*shared, "subject")):
            variants[rest].append(subject_of(job) or job["outputs"][0])
    for rest, names in variants.items():
        yield f"   for {listing(dict.fromkeys(names))}: {rest}"
    for job in jobs:
        who = f"{subject}: " if (subject := subject_of(job)) else ""
        yield from (f"   warning: {who}{text}" for text in job["warnings"])


def _flat(settings: JsonObject, prefix: str = "") -> Iterator[tuple[str, str]]:
    """What is not set is left out."""
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif value is not None and value != []:
            yield f"{prefix}{key}", value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _origins(records: Chain) -> Iterator[str]:
    """Simulated recordings are results, but the chain starts with them all the same."""
    files = {}
    for record in records.values():
        for source in record["inputs"]:
            if "lineage" not in source or (source["path"] in records and not records[source["path"]]["inputs"]):
                files[source["path"]] = (subject_of(record), source["sha256"])
    if files:
        yield "\nFrom these recordings and other files, with their SHA-256:"
    for path, (subject, sha256) in files.items():
        yield f"   {f'{subject}: ' if subject else ''}{path}  {sha256}"


def _software(records: Chain) -> Iterator[str]:
    versions = sorted({pair for record in records.values() for pair in record["versions"].items()})
    yield "\nWith " + ", ".join(f"{name} {version}" for name, version in versions) + "."


def _breaks(records: Chain) -> Iterator[str]:
    sources = (source for record in records.values() for source in record["inputs"] if "lineage" in source)
    if replaced := {source["path"] for source in sources if not is_current(source, records.get(source["path"]))}:
        yield (
            f"\nThis result is out of date, and the steps above are not all those that made it: "
            f"{listing(sorted(replaced), 5)} has since been replaced or lost. Run snakemake."
        )
