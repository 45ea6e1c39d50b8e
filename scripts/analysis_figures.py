from eegstudy.group.sample import draw_sample
from eegstudy.report.analysis_figures import cell_means, statistic_maps
from eegstudy.report.figure import save_pictures
from eegstudy.storage.job import Job
from eegstudy.storage.store import Store

with Job(snakemake) as job:
    analysis = job.settings["analysis"]
    if job.input.result.endswith(".zarr"):
        pictures = statistic_maps(Store(job.input.result), analysis["alpha"])
    else:
        pictures = [cell_means(draw_sample(Store(job.input.group), job.settings), analysis["measure"])]
    save_pictures(job, pictures, job.output.figures)
