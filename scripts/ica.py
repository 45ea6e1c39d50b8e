from eegstudy.spaces.ica import decompose
from eegstudy.storage.job import Job

with Job(snakemake) as job:
    job.save(decompose(job.settings), job.output.ica)
