from eegstudy.measures.fits import fit_group
from eegstudy.plan.jobs.measures import GroupFitJob
from eegstudy.provenance.job import Job
from eegstudy.storage.store import Store

with Job(snakemake, GroupFitJob) as job:
    job.save(fit_group([Store(path) for path in job.inputs["subjects"]], job.settings), job.outputs["fit"])
