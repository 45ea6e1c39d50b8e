from eegstudy.measures.run import compute_measure
from eegstudy.plan.jobs.measures import MeasureJob
from eegstudy.provenance.job import Job
from eegstudy.storage.trials import Trials

with Job(snakemake, MeasureJob) as job:
    job.save(compute_measure(Trials(job.input("trials")), job.settings), job.outputs["measure"])
