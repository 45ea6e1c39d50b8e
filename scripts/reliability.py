from eegstudy.errors import concerning
from eegstudy.group.sample import draw_sample
from eegstudy.stats.reliability import RELIABILITY_COLUMNS, reliability_rows
from eegstudy.storage.job import Job
from eegstudy.storage.store import Store
from eegstudy.study.settings.designs import SPLIT_FACTOR

with Job(snakemake) as job, concerning(f"analyses.{job.settings['name']}"):
    sample = draw_sample(Store(job.input[0]), job.settings)
    job.save_table(RELIABILITY_COLUMNS, reliability_rows(sample.data, sample.layout, SPLIT_FACTOR), job.output.table)
