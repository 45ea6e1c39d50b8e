from eegstudy.plan.jobs.base import NamedJob
from eegstudy.provenance.job import Job
from eegstudy.report.drawing.figure import save_pictures
from eegstudy.report.figures.decomposition import decomposition_pictures
from eegstudy.storage.store import Store

with Job(snakemake, NamedJob) as job:
    save_pictures(job, decomposition_pictures(Store(job.input("result"))), job.outputs["figures"])
