from eegstudy.errors import concerning
from eegstudy.group.pca import write_pca
from eegstudy.plan.jobs.analyses import PcaJob
from eegstudy.provenance.job import Job
from eegstudy.storage.store import Store

with (
    Job(snakemake, PcaJob) as job,
    concerning(f"analyses.{job.settings.name}"),
    job.store(job.outputs["pca"]) as writer,
):
    write_pca(Store(job.input("group")), job.settings, writer)
