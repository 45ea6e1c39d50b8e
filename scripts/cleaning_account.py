from eegstudy.group.account import filter_table, study_account
from eegstudy.storage.job import Job

with Job(snakemake) as job:
    job.save_table(*filter_table(job.input.epochs, job.settings["subjects"]), job.output.filters)
    job.save_table(*study_account(job.input, job.settings), job.output.account)
