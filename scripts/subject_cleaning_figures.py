from eegstudy.report.cleaning_figures import subject_pictures
from eegstudy.report.figure import save_pictures
from eegstudy.storage.job import Job

with Job(snakemake) as job:
    save_pictures(job, subject_pictures(job.input), job.output.figures)
