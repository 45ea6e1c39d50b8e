from eegstudy.config.designs import SPLIT_FACTOR
from eegstudy.errors import concerning
from eegstudy.group.sample import draw_sample
from eegstudy.plan.jobs.analyses import AnalysisJob
from eegstudy.provenance.job import Job
from eegstudy.stats.reliability import RELIABILITY_COLUMNS, reliability_rows
from eegstudy.storage.store import Store

with Job(snakemake, AnalysisJob) as job, concerning(f"analyses.{job.settings.name}"):
    sample = draw_sample(Store(job.inputs["data"][0]), job.settings)
    job.save_table(
        RELIABILITY_COLUMNS, reliability_rows(sample.data, sample.layout, SPLIT_FACTOR), job.outputs["table"]
    )
