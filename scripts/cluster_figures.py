from eegstudy.report.cluster_figures import cluster_pictures
from eegstudy.report.figure import save_pictures
from eegstudy.storage.job import Job

with Job(snakemake) as job:
    save_pictures(job, cluster_pictures(job.settings["subjects"], dict(job.input.items())), job.output.figures)
