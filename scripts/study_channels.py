from eegstudy.cleaning.continuous.channels import STUDY_COLUMNS, study_channels
from eegstudy.plan.jobs.cleaning import StudyChannelsJob
from eegstudy.provenance.job import Job

with Job(snakemake, StudyChannelsJob) as job:
    job.save_table(STUDY_COLUMNS, study_channels(job.settings.readings), job.outputs["channels"])
