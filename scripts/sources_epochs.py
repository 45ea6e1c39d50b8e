from eegstudy.measures.trials import Trials
from eegstudy.spaces.sources import write_sources
from eegstudy.storage.job import Job
from eegstudy.study.settings.spaces import Sources

with Job(snakemake) as job, job.store(job.output.epochs) as writer:
    write_sources(Trials(job.input.epochs), Sources.model_validate(job.settings["sources"]), writer)
