from eegstudy.cleaning.pipeline import clean_recordings
from eegstudy.plan.jobs.cleaning import SignalJob
from eegstudy.provenance.job import Job

with Job(snakemake, SignalJob) as job, job.store(job.outputs["continuous"]) as writer:
    clean_recordings(job.settings, writer)
