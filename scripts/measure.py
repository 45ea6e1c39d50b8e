from eegstudy.measures.run import run_measure
from eegstudy.plan.jobs.measures import MeasureJob
from eegstudy.provenance.job import Job

with Job(snakemake, MeasureJob) as job:
    job.save(run_measure(job.inputs, job.settings), job.outputs["measure"])
