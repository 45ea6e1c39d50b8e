from eegstudy.report.figure import save_pictures
from eegstudy.report.statistics_figures import statistics_pictures
from eegstudy.storage.job import Job
from eegstudy.storage.store import Store
from eegstudy.storage.tsv import read_rows

with Job(snakemake) as job:
    effects, *maps = job.input.results
    stores = [Store(path) for path in job.input.data]
    pictures = statistics_pictures(stores, read_rows(effects), Store(maps[0]) if maps else None, job.settings)
    save_pictures(job, pictures, job.output.figures)
