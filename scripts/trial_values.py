from eegstudy.errors import concerning
from eegstudy.group.trial_values import trial_values
from eegstudy.measures.trials import Trials
from eegstudy.storage.job import Job

with Job(snakemake) as job, concerning(f"analyses.{job.settings['name']}"):
    job.save(trial_values(Trials(job.input.trials), job.settings), job.output.store)
