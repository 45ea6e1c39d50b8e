from eegstudy.group.arrays import write_group
from eegstudy.storage.job import Job
from eegstudy.storage.store import Store

with Job(snakemake) as job, job.store(job.output.group) as writer:
    write_group(
        [Store(path) for path in job.input.subjects], job.settings["subjects"], job.settings["variables"], writer
    )
