from eegstudy.errors import concerning
from eegstudy.group.analysis import EFFECT_COLUMNS, analyse_values, follow_up_rows, value_rows
from eegstudy.group.single_trials import sample_of
from eegstudy.stats.posthoc import POSTHOC_COLUMNS
from eegstudy.storage.job import Job
from eegstudy.storage.store import Store
from eegstudy.study.settings.analyses import Analysis

with Job(snakemake) as job, concerning(f"analyses.{job.settings['name']}"):
    sample, analysis = sample_of(Store(job.input[0]), job.settings), Analysis.model_validate(job.settings["analysis"])
    effects, values = analyse_values(sample, analysis, job.settings["seed"]), value_rows(sample)
    job.save_table(POSTHOC_COLUMNS, follow_up_rows(sample, analysis, job.settings["seed"]), job.output.posthoc)
    job.save_table(list(values[0]), values, job.output.table)
    job.save_table(EFFECT_COLUMNS, effects, job.output.effects)
