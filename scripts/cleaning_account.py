from eegstudy.group.account import filter_table, study_account
from eegstudy.plan.jobs.group import AccountJob
from eegstudy.provenance.job import Job

with Job(snakemake, AccountJob) as job:
    job.save_table(*filter_table(job.inputs["epochs"], job.settings.subjects), job.outputs["filters"])
    job.save_table(*study_account(job.inputs, job.settings), job.outputs["account"])
