from eegstudy.errors import concerning
from eegstudy.group.analysis import EFFECT_COLUMNS
from eegstudy.group.single_trials import analyse_mixed
from eegstudy.stats.posthoc import POSTHOC_COLUMNS
from eegstudy.storage.job import Job
from eegstudy.storage.store import Store

with Job(snakemake) as job, concerning(f"analyses.{job.settings['name']}"):
    result = analyse_mixed([Store(path) for path in job.input], job.settings)
    job.save_table(list(result.values[0]), result.values, job.output.table)
    job.save_table(list(result.trials[0]), result.trials, job.output.trials)
    job.save_table(list(result.variances[0]), result.variances, job.output.variances)
    job.save_table(POSTHOC_COLUMNS, result.posthoc, job.output.posthoc)
    job.save_table(EFFECT_COLUMNS, result.effects, job.output.effects)
