from eegstudy.errors import concerning
from eegstudy.group.analysis import analyse_values, follow_up_rows, value_rows
from eegstudy.group.covariate_tables import with_measured_covariates
from eegstudy.group.effect_rows import EFFECT_COLUMNS
from eegstudy.group.mixed import VARIANCE_COLUMNS, tested_sample, trial_rows, variance_rows
from eegstudy.plan.jobs.analyses import AnalysisJob
from eegstudy.provenance.job import Job
from eegstudy.stats.follow_up import POSTHOC_COLUMNS
from eegstudy.storage.store import Store

with Job(snakemake, AnalysisJob) as job, concerning(f"analyses.{job.settings.name}"):
    stores, analysis = [Store(path) for path in job.inputs["data"]], job.settings.analysis
    sample = tested_sample(stores, with_measured_covariates(job.settings, job.inputs, stores))
    effects, values = analyse_values(sample, analysis, job.settings.seed), value_rows(sample)
    trials = trial_rows(sample, analysis)
    job.save_table(list(values[0]), values, job.outputs["table"])
    job.save_table(list(trials[0]), trials, job.outputs["trials"])
    job.save_table(VARIANCE_COLUMNS, variance_rows(sample), job.outputs["variances"])
    job.save_table(POSTHOC_COLUMNS, follow_up_rows(sample, analysis), job.outputs["posthoc"])
    job.save_table(EFFECT_COLUMNS, effects, job.outputs["effects"])
