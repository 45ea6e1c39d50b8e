from eegstudy.plan.jobs.base import SubjectsJob
from eegstudy.provenance.job import Job
from eegstudy.report.drawing.figure import save_pictures
from eegstudy.report.figures.cleaning import filter_responses, study_overview

with Job(snakemake, SubjectsJob) as job:
    pictures = filter_responses(job.inputs["epochs"]) + study_overview(job.inputs, job.settings.subjects)
    save_pictures(job, pictures, job.outputs["figures"])
