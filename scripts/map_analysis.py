from eegstudy.errors import concerning
from eegstudy.group.analysis import EFFECT_COLUMNS, analyse_map
from eegstudy.group.single_trials import sample_of
from eegstudy.plan.jobs.analyses import AnalysisJob
from eegstudy.provenance.job import Job
from eegstudy.storage.store import Store

with Job(snakemake, AnalysisJob) as job, concerning(f"analyses.{job.settings.name}"):
    store, analysis = Store(job.inputs["data"][0]), job.settings.analysis
    result = analyse_map(sample_of(store, job.settings), store, analysis, job.settings.seed, job.threads)
    job.save(result.maps, job.outputs["maps"])
    job.save_table(result.cluster_columns, result.clusters, job.outputs["clusters"])
    job.save_table(EFFECT_COLUMNS, result.effects, job.outputs["effects"])
