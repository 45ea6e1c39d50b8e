from eegstudy.plan.jobs.base import SubjectsJob
from eegstudy.provenance.job import Job
from eegstudy.report.drawing.figure import save_pictures
from eegstudy.report.figures.cluster import cluster_pictures

with Job(snakemake, SubjectsJob) as job:
    save_pictures(job, cluster_pictures(job.settings.subjects, job.inputs), job.outputs["figures"])
