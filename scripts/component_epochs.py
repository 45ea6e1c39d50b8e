from eegstudy.plan.jobs.cleaning import TrialsJob
from eegstudy.provenance.job import Job
from eegstudy.spaces.ica.components import same_trials, write_components
from eegstudy.storage.store import Store

with Job(snakemake, TrialsJob) as job, job.store(job.outputs["epochs"]) as writer:
    epochs = Store(job.input("epochs"))
    trials = same_trials(epochs, job.settings, job.stored("continuous"))
    write_components(trials, epochs, Store(job.input("ica")), writer)
