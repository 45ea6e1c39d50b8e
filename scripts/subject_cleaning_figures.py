from eegstudy.plan.jobs.base import SubjectJob
from eegstudy.provenance.job import Job
from eegstudy.report.drawing.figure import save_pictures
from eegstudy.report.figures.cleaning import subject_pictures

with Job(snakemake, SubjectJob) as job:
    save_pictures(job, subject_pictures(job.inputs), job.outputs["figures"])
