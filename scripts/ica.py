from eegstudy.plan.jobs.cleaning import IcaJob
from eegstudy.provenance.job import Job
from eegstudy.spaces.ica.run import decompose

with Job(snakemake, IcaJob) as job:
    job.save(decompose(job.settings, job.stored("continuous"), job.threads), job.outputs["ica"])
