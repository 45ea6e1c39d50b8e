import eegstudy.stats.kernels  # noqa: F401 - here, so that the jobs of a local run share its slow loading
from eegstudy.errors import concerning
from eegstudy.group.analysis import analyse_map
from eegstudy.group.covariate_tables import with_measured_covariates
from eegstudy.group.effect_rows import EFFECT_COLUMNS
from eegstudy.group.mixed import store_of, tested_sample
from eegstudy.plan.jobs.analyses import AnalysisJob
from eegstudy.provenance.job import Job
from eegstudy.storage.store import Store

with Job(snakemake, AnalysisJob) as job, concerning(f"analyses.{job.settings.name}"):
    stores, analysis = [Store(path) for path in job.inputs["data"]], job.settings.analysis
    sample = tested_sample(stores, with_measured_covariates(job.settings, job.inputs, stores))
    result = analyse_map(sample, store_of(sample, stores), analysis, job.settings.seed, job.threads)
    job.save(result.maps, job.outputs["maps"])
    job.save_table(result.cluster_columns, result.clusters, job.outputs["clusters"])
    job.save_table(EFFECT_COLUMNS, result.effects, job.outputs["effects"])
