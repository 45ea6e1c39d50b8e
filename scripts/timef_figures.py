from itertools import chain

from eegstudy.plan.jobs.report import TimefFiguresJob
from eegstudy.provenance.job import Job
from eegstudy.report.drawing.figure import save_pictures
from eegstudy.report.figures.timef import plane_pictures
from eegstudy.report.figures.tracking import table_pictures

with Job(snakemake, TimefFiguresJob) as job:
    pictures = chain(plane_pictures(job.settings.planes), table_pictures(job.settings))
    save_pictures(job, pictures, job.outputs["figures"])
