from eegstudy.errors import concerning
from eegstudy.group.analysis import EFFECT_COLUMNS
from eegstudy.group.decomposition.loadings import tested_loadings
from eegstudy.storage.job import Job
from eegstudy.storage.store import Store

with Job(snakemake) as job, concerning(f"decompositions.{job.settings['name']}"):
    effects, values = tested_loadings(Store(job.input.result), Store(job.input.source), job.settings)
    job.save_table(list(values[0]), values, job.output.loadings)
    job.save_table(["component", *EFFECT_COLUMNS], effects, job.output.effects)
