from eegstudy.errors import concerning
from eegstudy.group.trial_values import trial_values
from eegstudy.measures.run import open_trials
from eegstudy.plan.jobs.analyses import TrialValuesJob
from eegstudy.provenance.job import Job

with Job(snakemake, TrialValuesJob) as job, concerning(f"analyses.{job.settings.name}"):
    job.save(trial_values(open_trials(job.inputs), job.settings), job.outputs["store"])
