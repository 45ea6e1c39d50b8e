from itertools import chain

from eegstudy.report.figure import save_pictures
from eegstudy.report.timef_figures import measure_pictures
from eegstudy.report.tracking_figures import table_pictures
from eegstudy.storage.job import Job

with Job(snakemake) as job:
    pictures = chain(measure_pictures(job.settings["files"], job.settings["show"]), table_pictures(job.settings))
    save_pictures(job, pictures, job.output.figures)
