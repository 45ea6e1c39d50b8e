from eegstudy.report.cleaning_figures import filter_responses, study_overview
from eegstudy.report.figure import save_pictures
from eegstudy.storage.job import Job

with Job(snakemake) as job:
    pictures = filter_responses(job.input.epochs) + study_overview(job.input, job.settings["subjects"])
    save_pictures(job, pictures, job.output.figures)
