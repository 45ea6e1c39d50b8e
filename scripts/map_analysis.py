from eegstudy.errors import concerning
from eegstudy.group.analysis import EFFECT_COLUMNS, analyse_map
from eegstudy.group.clusters import cluster_columns
from eegstudy.group.sample import draw_sample
from eegstudy.storage.job import Job
from eegstudy.storage.store import Store
from eegstudy.study.settings.analyses import Analysis

with Job(snakemake) as job, concerning(f"analyses.{job.settings['name']}"):
    job.remove_beside_outputs("values.tsv", "posthoc.tsv")
    group, analysis = Store(job.input.group), Analysis.model_validate(job.settings["analysis"])
    sample = draw_sample(group, job.settings)
    result = analyse_map(sample, group, analysis, job.settings["seed"], job.threads)
    job.save(result.maps, job.output.maps)
    job.save_table(cluster_columns(sample), result.clusters, job.output.clusters)
    job.save_table(EFFECT_COLUMNS, result.effects, job.output.effects)
