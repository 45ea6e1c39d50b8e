from eegstudy.errors import concerning
from eegstudy.group.analysis import EFFECT_COLUMNS
from eegstudy.group.single_trials import analyse_mixed
from eegstudy.plan.jobs.analyses import AnalysisJob
from eegstudy.provenance.job import Job
from eegstudy.stats.posthoc import POSTHOC_COLUMNS
from eegstudy.storage.store import Store

with Job(snakemake, AnalysisJob) as job, concerning(f"analyses.{job.settings.name}"):
    result = analyse_mixed([Store(path) for path in job.inputs["data"]], job.settings)
    job.save_table(list(result.values[0]), result.values, job.outputs["table"])
    job.save_table(list(result.trials[0]), result.trials, job.outputs["trials"])
    job.save_table(list(result.variances[0]), result.variances, job.outputs["variances"])
    job.save_table(POSTHOC_COLUMNS, result.posthoc, job.outputs["posthoc"])
    job.save_table(EFFECT_COLUMNS, result.effects, job.outputs["effects"])
