from eegstudy.report.figure import save_pictures
from eegstudy.report.measure_figures import measure_pictures
from eegstudy.storage.job import Job
from eegstudy.storage.store import Store

with Job(snakemake) as job:
    save_pictures(job, measure_pictures(Store(job.input.group), job.settings), job.output.figures)
