from eegstudy.errors import concerning
from eegstudy.group.trial_values import trial_values
from eegstudy.plan.jobs.analyses import TrialValuesJob
from eegstudy.provenance.job import Job
from eegstudy.storage.trials import Trials

with Job(snakemake, TrialValuesJob) as job, concerning(f"analyses.{job.settings.name}"):
    job.save(trial_values(Trials(job.input("trials")), job.settings), job.outputs["store"])
