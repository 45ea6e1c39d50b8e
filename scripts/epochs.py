from eegstudy.cleaning.pipeline import finish_trials, prepare_trials
from eegstudy.storage.job import Job

with Job(snakemake) as job:
    trials = finish_trials(prepare_trials(job.settings), job.settings)
    with job.store(job.output.epochs) as writer:
        trials.write(writer)
    job.save_table(trials.columns(), trials.rows, job.output.trials)
