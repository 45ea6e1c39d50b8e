from eegstudy.measures.single_trial_timef import write_coefficients
from eegstudy.measures.trials import Trials
from eegstudy.storage.job import Job
from eegstudy.study.measures.transform import Transform

with Job(snakemake) as job, job.store(job.output.timef) as writer:
    write_coefficients(Trials(job.input.epochs), Transform.model_validate(job.settings["transform"]), writer)
