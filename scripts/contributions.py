from eegstudy.plan.jobs.cleaning import ContributionsJob
from eegstudy.provenance.job import Job
from eegstudy.spaces.ica.components import contributions, same_trials
from eegstudy.storage.store import Store

with Job(snakemake, ContributionsJob) as job:
    trials = same_trials(Store(job.input("epochs")), job.settings, job.stored("continuous"))
    settings = job.settings.contributions
    job.save(contributions(trials, Store(job.input("ica")), settings), job.outputs["contributions"])
