from eegstudy.errors import concerning
from eegstudy.group.pca import write_pca
from eegstudy.storage.job import Job
from eegstudy.storage.store import Store

with Job(snakemake) as job, concerning(f"analyses.{job.settings['name']}"), job.store(job.output.pca) as writer:
    write_pca(Store(job.input.group), job.settings, writer)
