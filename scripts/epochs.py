from eegstudy.cleaning.account import account_tables
from eegstudy.cleaning.pipeline import finish_trials, prepare_trials
from eegstudy.storage.job import Job

with Job(snakemake) as job:
    trials = prepare_trials(job.settings)
    if "ica" in job.settings:
        from eegstudy.spaces.removal import remove_components
        from eegstudy.storage.store import Store

        remove_components(trials, Store(job.input.ica[0]), job.settings["ica"])
    finish_trials(trials, job.settings)
    with job.store(job.output.epochs) as writer:
        trials.write(writer)
    for name, table in account_tables(trials).items():
        job.save_table(*table, job.output[name])
