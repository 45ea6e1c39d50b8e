"""The graph of all records, as W3C PROV and as an RO-Crate."""

import json
from pathlib import Path
from typing import Any
from urllib.parse import quote

from eegstudy.errors import StudyError
from eegstudy.plan.paths import PATHS, RECORDS, below_root, epoch_set_of
from eegstudy.provenance.chain import Chain, chain, jobs_of
from eegstudy.provenance.records import is_current, recorded_results
from eegstudy.storage.atomic import atomic
from eegstudy.storage.format import Record

SHA256_TERM = {"sha256": "https://w3id.org/ro/terms/workflow-run#sha256"}


def write_prov(folder: Path, target: Path) -> None:
    """A file is an entity, named by its path and content; a job is an activity; a library is a software agent."""
    from prov.model import PROV, ProvDocument

    records = _whole_graph(folder, target)
    document = ProvDocument()
    document.add_namespace("eegstudy", "urn:eegstudy:")
    known: dict[str, Any] = {}

    def entity(path: str, sha256: str) -> Any:
        name = f"eegstudy:file/{quote(path)}/{sha256[:16]}"
        if name not in known:
            known[name] = document.entity(name, {"prov:label": path, "prov:location": path, "eegstudy:sha256": sha256})
        return known[name]

    def agent(library: str, version: str) -> Any:
        name = f"eegstudy:software/{library}/{quote(version)}"
        if name not in known:
            attributes = [("prov:type", PROV["SoftwareAgent"]), ("prov:label", library), ("eegstudy:version", version)]
            known[name] = document.agent(name, attributes)
        return known[name]

    for job in jobs_of(records):
        attributes = {"prov:label": job["rule"], "eegstudy:settings": json.dumps(job["settings"])}
        attributes |= {} if job["seed"] is None else {"eegstudy:seed": job["seed"]}
        activity = document.activity(f"eegstudy:{_job_name(job)}", None, job["time"], attributes)
        for source in job["inputs"]:
            document.used(activity, entity(source["path"], source["sha256"]))
        for path in _written(job, records):
            document.wasGeneratedBy(entity(path, records[path]["sha256"]), activity, records[path]["time"])
        for library, version in job["versions"].items():
            document.wasAssociatedWith(activity, agent(library, version))
    with atomic(target) as partial:
        partial.write_text(document.serialize(format="json"), encoding="utf-8")


def write_crate(folder: Path, target: Path) -> None:
    """A folder or a .zip with the config, the results and their records.

    Recordings and single trials are described, with their SHA-256, but not copied: a crate is for passing on, and
    they are large and often may not be shared.
    """
    from rocrate.model import ContextEntity
    from rocrate.rocrate import ROCrate

    records = _whole_graph(folder, target)
    if target.exists() and not (target.is_dir() and not any(target.iterdir())):
        raise StudyError(f"{target} exists. Choose another name; nothing was changed.")
    crate = ROCrate()
    crate.name = f"The EEG study {folder.resolve().name}"
    crate.description = "Its config, its results, and the steps that made each result from the recordings."
    crate.metadata.extra_terms.update(SHA256_TERM)
    known: dict[str, Any] = {}

    def described(name: str, properties: dict[str, Any]) -> Any:
        if name not in known:
            known[name] = crate.add(ContextEntity(crate, f"#{quote(name)}", properties))
        return known[name]

    def entity(path: str, sha256: str) -> Any:
        properties = {"name": path, "sha256": sha256}
        if not _is_packed(path, records, folder):
            return described(f"file/{path}/{sha256[:16]}", properties | {"@type": "CreativeWork"})
        if path not in known:
            add = crate.add_dataset if (folder / path).is_dir() else crate.add_file
            known[path] = add(folder / path, path, properties=properties)
        return known[path]

    for part in ("config", PATHS.result(RECORDS)):
        if (folder / part).is_dir():
            crate.add_dataset(folder / part, part, properties={"name": part})
    for job in jobs_of(records):
        software = [
            described(f"software/{name}/{version}", {"@type": "SoftwareApplication", "name": name, "version": version})
            for name, version in job["versions"].items()
        ]
        action = crate.add_action(
            software,
            f"#{_job_name(job)}",
            object=[entity(source["path"], source["sha256"]) for source in job["inputs"]],
            result=[entity(path, records[path]["sha256"]) for path in _written(job, records)],
            properties={"name": job["rule"], "endTime": job["time"], "description": json.dumps(job["settings"])},
        )
        crate.root_dataset.append_to("mentions", action)
    with atomic(target) as partial:
        (crate.write_zip if target.suffix == ".zip" else crate.write)(partial)


def _whole_graph(folder: Path, target: Path) -> Chain:
    records = chain(recorded_results(folder), folder)
    if not records:
        raise StudyError(f"{folder} has no results. Run snakemake there first.")
    sources = [source for record in records.values() for source in record["inputs"]]
    for source in sources:
        if "lineage" in source and not is_current(source, records.get(source["path"])):
            raise StudyError(f"some results were made from an earlier {source['path']}. Run snakemake first.")
    own = {
        (folder / path).resolve() for path in ("config", PATHS.result(RECORDS), *records, *(s["path"] for s in sources))
    }
    if own & {target.resolve(), *target.resolve().parents}:
        raise StudyError(f"{target} is part of the study. Choose another name; nothing was changed.")
    return records


def _job_name(job: Record) -> str:
    return f"job/{quote(job['outputs'][0])}/{job['lineage'][:16]}"


def _written(job: Record, records: Chain) -> list[str]:
    return [path for path in job["outputs"] if path in records and records[path]["lineage"] == job["lineage"]]


def _is_packed(path: str, records: Chain, folder: Path) -> bool:
    parts = below_root(path)
    single_trials = parts[:1] == ("subjects",) and (len(parts) == 4 or epoch_set_of(path)) and path.endswith(".zarr")
    is_result = bool(parts) and path in records and bool(records[path]["inputs"])
    return is_result and not single_trials and (folder / path).exists()
