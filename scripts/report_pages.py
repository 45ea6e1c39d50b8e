from eegstudy.report.pages import write_pages
from eegstudy.storage.job import Job

with Job(snakemake) as job:
    write_pages(job)
