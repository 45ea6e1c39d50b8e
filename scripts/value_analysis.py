from eegstudy.errors import concerning
from eegstudy.group.analysis import EFFECT_COLUMNS, analyse_values, value_rows
from eegstudy.group.sample import draw_sample
from eegstudy.storage.job import Job
from eegstudy.storage.store import Store
from eegstudy.study.settings.analyses import Analysis

with Job(snakemake) as job, concerning(f"analyses.{job.settings['name']}"):
    job.remove_beside_outputs("maps.zarr", "clusters.tsv")
    sample = draw_sample(Store(job.input.group), job.settings)
    effects, values = analyse_values(sample, Analysis.model_validate(job.settings["analysis"])), value_rows(sample)
    job.save_table(list(values[0]), values, job.output.table)
    job.save_table(EFFECT_COLUMNS, effects, job.output.effects)
