from eegstudy.report.slides import write_slides
from eegstudy.storage.job import Job

with Job(snakemake) as job, job.file(job.output.slides) as path:
    write_slides(job.settings["title"], job.settings["analyses"], path)
