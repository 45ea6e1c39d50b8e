from eegstudy.cleaning.account import account_tables
from eegstudy.cleaning.pipeline import finish_trials, prepare_trials
from eegstudy.storage.job import Job

with Job(snakemake) as job:
    trials = prepare_trials(job.settings)
    finish_trials(trials, job.settings)
    with job.store(job.output.epochs) as writer:
        trials.write(writer)
    for name, table in account_tables(trials).items():
        job.save_table(*table, job.output[name])
