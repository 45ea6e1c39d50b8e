from eegstudy.measures.run import compute_measure
from eegstudy.measures.trials import Trials
from eegstudy.storage.job import Job

with Job(snakemake) as job:
    job.save(compute_measure(Trials(job.input.trials), job.settings), job.output.measure)
