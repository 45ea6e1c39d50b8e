from eegstudy.spaces.components import same_trials, write_components
from eegstudy.storage.job import Job
from eegstudy.storage.store import Store

with Job(snakemake) as job, job.store(job.output.epochs) as writer:
    epochs = Store(job.input.epochs)
    write_components(same_trials(epochs, job.settings), epochs, Store(job.input.ica), writer)
