from eegstudy.group.sample import draw_sample
from eegstudy.report.analysis_figures import value_pictures
from eegstudy.report.figure import save_pictures
from eegstudy.report.map_figures import map_pictures
from eegstudy.storage.job import Job
from eegstudy.storage.store import Store
from eegstudy.storage.tsv import read_rows

with Job(snakemake) as job:
    analysis, group = job.settings["analysis"], Store(job.input.group)
    sample = draw_sample(group, job.settings)
    if job.input.maps:
        pictures = map_pictures(Store(job.input.maps), read_rows(job.input.effects), sample, analysis)
    else:
        pictures = value_pictures(sample, group, analysis["measure"])
    save_pictures(job, pictures, job.output.figures)
