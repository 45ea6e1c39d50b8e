"""The graph of all records, as W3C PROV and as an RO-Crate."""

import json
import shutil
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

from eegstudy.errors import StudyError, listing
from eegstudy.notes import warn
from eegstudy.plan.paths import RECORDS, below_root, holds_signal
from eegstudy.provenance.chain import Chain, jobs_of
from eegstudy.provenance.contents import own_files
from eegstudy.provenance.inventory import current_records
from eegstudy.provenance.records import record_path
from eegstudy.provenance.staleness import Judge
from eegstudy.storage.atomic import atomic
from eegstudy.storage.format import Record
from eegstudy.storage.tsv import write_rows
from eegstudy.study.study import Study

SHA256_TERM = {"sha256": "https://w3id.org/ro/terms/workflow-run#sha256"}


def write_prov(judge: Judge, target: Path) -> None:
    """A file is an entity, named by its path and content; a job is an activity; a library is a software agent."""
    from prov.model import PROV, ProvAgent, ProvDocument, ProvEntity

    records = _whole_graph(judge, target)
    document = ProvDocument()
    document.add_namespace("eegstudy", "urn:eegstudy:")

    @cache
    def entity(path: str, sha256: str) -> ProvEntity:
        name = f"eegstudy:file/{quote(path)}/{sha256[:16]}"
        return document.entity(name, {"prov:label": path, "prov:location": path, "eegstudy:sha256": sha256})

    @cache
    def agent(library: str, version: str) -> ProvAgent:
        attributes = [("prov:type", PROV["SoftwareAgent"]), ("prov:label", library), ("eegstudy:version", version)]
        return document.agent(f"eegstudy:software/{library}/{quote(version)}", attributes)

    for job in jobs_of(records):
        attributes: dict[str, str | int] = {"prov:label": job["rule"], "eegstudy:settings": json.dumps(job["settings"])}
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


def write_crate(judge: Judge, target: Path) -> None:
    """A folder or a .zip with the config, the results and their records.

    Recordings and single trials are described, with their SHA-256, but not copied: a crate is for passing on, and
    they are large and often may not be shared.
    """
    records = _whole_graph(judge, target)
    if target.exists() and not (target.is_dir() and not any(target.iterdir())):
        raise StudyError(f"{target} exists. Choose another name; nothing was changed.")
    with TemporaryDirectory() as staged:
        _stage(judge, records, Path(staged))
        _pack(judge, records, Path(staged), target)


def _stage(judge: Judge, records: Chain, staged: Path) -> None:
    """The folders of which only a part is packed: nothing of former subjects, and no file that the user added."""
    folder = judge.folder
    if (folder / "config").is_dir():
        shutil.copytree(folder / "config", staged / "config", copy_function=shutil.copyfile)
        (staged / "config").chmod(0o755)
        _leave_out_former_subjects(judge.plan.study, staged)
    for path, record in records.items():
        record_path(Path(path), staged).parent.mkdir(parents=True, exist_ok=True)
        record_path(Path(path), staged).write_text(json.dumps(record, indent=1), encoding="utf-8")
        for name in own_files(record) or () if _is_packed(path, records, folder) else ():
            (staged / path / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(folder / path / name, staged / path / name)


def _leave_out_former_subjects(study: Study, staged: Path) -> None:
    """From the table of subjects. One whom a decision drops keeps an empty row, which the config needs."""
    rows, table = study.participants.subject_rows, Path(study.tables()[1])
    former = [subject for subject in rows if subject not in study.subjects]
    if former and table.parts[0] == "config" and ".." not in table.parts:
        (staged / table).unlink()
        kept = [{"subject": s} | ({} if s in former else rows[s]) for s in rows if s in study.participants.recordings]
        with (staged / table).with_suffix(".tsv").open("w", encoding="utf-8", newline="") as stream:
            write_rows(stream, ["subject", *study.subject_columns], kept)
    if study.dropped_subjects:
        warn(f"The crate has no data of {listing(study.dropped_subjects)}, but says why they were dropped.")


def _pack(judge: Judge, records: Chain, staged: Path, target: Path) -> None:
    from rocrate.model import ContextEntity, Entity
    from rocrate.rocrate import ROCrate

    folder = judge.folder
    crate = ROCrate()
    crate.name = f"The EEG study {folder.resolve().name}"
    crate.description = "Its config, its results, and the steps that made each result from the recordings."
    crate.metadata.extra_terms.update(SHA256_TERM)
    known: dict[str, Entity] = {}

    def described(name: str, properties: dict[str, str]) -> Entity:
        if name not in known:
            known[name] = crate.add(ContextEntity(crate, f"#{quote(name)}", properties))
        return known[name]

    def entity(path: str, sha256: str) -> Entity:
        properties = {"name": path, "sha256": sha256}
        if not _is_packed(path, records, folder):
            return described(f"file/{path}/{sha256[:16]}", properties | {"@type": "CreativeWork"})
        if path not in known:
            add = crate.add_dataset if (folder / path).is_dir() else crate.add_file
            known[path] = add(staged / path if (staged / path).exists() else folder / path, path, properties=properties)
        return known[path]

    for part in ("config", judge.plan.paths.result(RECORDS)):
        if (staged / part).is_dir():
            crate.add_dataset(staged / part, part, properties={"name": part})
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


def _whole_graph(judge: Judge, target: Path) -> Chain:
    folder, records = judge.folder, current_records(judge)
    sources = [source for record in records.values() for source in record["inputs"]]
    parts = ["config", judge.plan.paths.result(RECORDS), *records, *(source["path"] for source in sources)]
    own = {(folder / path).resolve() for path in parts}
    if own & {target.resolve(), *target.resolve().parents}:
        raise StudyError(f"{target} is part of the study. Choose another name; nothing was changed.")
    return records


def _job_name(job: Record) -> str:
    return f"job/{quote(job['outputs'][0])}/{job['lineage'][:16]}"


def _written(job: Record, records: Chain) -> list[str]:
    return [path for path in job["outputs"] if path in records and records[path]["lineage"] == job["lineage"]]


def _is_packed(path: str, records: Chain, folder: Path) -> bool:
    parts = below_root(path)
    is_result = bool(parts) and path in records and bool(records[path]["inputs"])
    return is_result and not holds_signal(path) and (folder / path).exists()
