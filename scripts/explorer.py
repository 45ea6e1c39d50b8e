from eegstudy.report.explorer import write_explorer
from eegstudy.storage.job import Job

with Job(snakemake) as job, job.file(job.output.data) as folder:
    write_explorer(job.settings["views"], job.settings["megabytes"], folder)
