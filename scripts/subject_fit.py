from eegstudy.measures.fits import fit_subject
from eegstudy.plan.jobs.measures import MeasureJob
from eegstudy.provenance.job import Job
from eegstudy.storage.trials import Trials

with Job(snakemake, MeasureJob) as job:
    job.save(fit_subject(Trials(job.input("trials")), job.settings), job.outputs["fit"])
