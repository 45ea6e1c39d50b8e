from eegstudy.report.decomposition_figures import decomposition_pictures
from eegstudy.report.figure import save_pictures
from eegstudy.storage.job import Job
from eegstudy.storage.store import Store

with Job(snakemake) as job:
    save_pictures(job, decomposition_pictures(Store(job.input.result)), job.output.figures)
