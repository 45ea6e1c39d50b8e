from eegstudy.measures.trials import Trials
from eegstudy.spaces.csd import write_csd
from eegstudy.storage.job import Job
from eegstudy.study.settings.spaces import Csd

with Job(snakemake) as job, job.store(job.output.epochs) as writer:
    write_csd(Trials(job.input.epochs), Csd.model_validate(job.settings["csd"]), writer)
