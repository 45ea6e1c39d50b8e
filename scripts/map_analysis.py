from eegstudy.errors import concerning
from eegstudy.group.analysis import EFFECT_COLUMNS, analyse_map
from eegstudy.group.single_trials import sample_of
from eegstudy.storage.job import Job
from eegstudy.storage.store import Store
from eegstudy.study.settings.analyses import Analysis

with Job(snakemake) as job, concerning(f"analyses.{job.settings['name']}"):
    store, analysis = Store(job.input[0]), Analysis.model_validate(job.settings["analysis"])
    result = analyse_map(sample_of(store, job.settings), store, analysis, job.settings["seed"], job.threads)
    job.save(result.maps, job.output.maps)
    job.save_table(result.cluster_columns, result.clusters, job.output.clusters)
    job.save_table(EFFECT_COLUMNS, result.effects, job.output.effects)
