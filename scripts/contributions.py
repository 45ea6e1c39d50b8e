from eegstudy.spaces.components import contributions, same_trials
from eegstudy.storage.job import Job
from eegstudy.storage.store import Store
from eegstudy.study.settings.spaces import Contributions

with Job(snakemake) as job:
    trials, settings = same_trials(Store(job.input.epochs), job.settings), job.settings["contributions"]
    job.save(contributions(trials, Store(job.input.ica), Contributions(**settings)), job.output.contributions)
