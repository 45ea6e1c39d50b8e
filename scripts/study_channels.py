from eegstudy.cleaning.layout import STUDY_COLUMNS, study_channels
from eegstudy.storage.job import Job

with Job(snakemake) as job:
    job.save_table(STUDY_COLUMNS, study_channels(job.settings["readings"]), job.output.channels)
