from eegstudy.plan.jobs.report import PagesJob
from eegstudy.provenance.job import Job
from eegstudy.report.pages.site import write_pages

with Job(snakemake, PagesJob) as job:
    write_pages(job)
