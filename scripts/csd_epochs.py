from eegstudy.plan.jobs.measures import CsdJob
from eegstudy.provenance.job import Job
from eegstudy.spaces.csd import write_csd
from eegstudy.storage.trials import Trials

with Job(snakemake, CsdJob) as job, job.store(job.outputs["epochs"]) as writer:
    write_csd(Trials(job.input("epochs")), job.settings.csd, writer)
