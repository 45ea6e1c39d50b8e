from eegstudy.cleaning.pipeline import clean_trials
from eegstudy.cleaning.trials.account import account_tables
from eegstudy.plan.jobs.cleaning import EpochsJob
from eegstudy.provenance.job import Job

with Job(snakemake, EpochsJob) as job:
    trials = clean_trials(job.settings, job.stored("ica"), job.stored("continuous"))
    with job.store(job.outputs["epochs"]) as writer:
        trials.write(writer)
    for name, table in account_tables(trials).items():
        job.save_table(*table, job.outputs[name])
