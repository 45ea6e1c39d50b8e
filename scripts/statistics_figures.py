from eegstudy.group.covariate_tables import with_measured_covariates
from eegstudy.plan.jobs.analyses import AnalysisJob
from eegstudy.provenance.job import Job
from eegstudy.report.drawing.figure import save_pictures
from eegstudy.report.figures.statistics import statistics_pictures
from eegstudy.storage.store import Store
from eegstudy.storage.tsv import read_rows

with Job(snakemake, AnalysisJob) as job:
    maps = Store(job.input("maps")) if "maps" in job.inputs else None
    stores = [Store(path) for path in job.inputs["data"]]
    pictures = statistics_pictures(
        stores, read_rows(job.input("effects")), maps, with_measured_covariates(job.settings, job.inputs, stores)
    )
    save_pictures(job, pictures, job.outputs["figures"])
