from eegstudy.errors import concerning
from eegstudy.plan.jobs.figures import FigureJob
from eegstudy.provenance.job import Job
from eegstudy.report.paper.figure import write_figure

with Job(snakemake, FigureJob) as job, concerning(f"figures.{job.settings.name}"):
    write_figure(job)
