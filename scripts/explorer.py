from eegstudy.plan.jobs.report import ExplorerJob
from eegstudy.provenance.job import Job
from eegstudy.report.pages.explorer import write_explorer

with Job(snakemake, ExplorerJob) as job, job.file(job.outputs["data"]) as folder:
    write_explorer(job.settings.views, job.settings.megabytes, folder)
