from eegstudy.plan.jobs.measures import SourcesJob
from eegstudy.provenance.job import Job
from eegstudy.spaces.sources import write_sources
from eegstudy.storage.trials import Trials

with Job(snakemake, SourcesJob) as job, job.store(job.outputs["epochs"]) as writer:
    write_sources(Trials(job.input("epochs")), job.settings.sources, writer)
