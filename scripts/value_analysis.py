from eegstudy.errors import concerning
from eegstudy.group.analysis import analyse_values, follow_up_rows, value_rows
from eegstudy.group.effect_rows import EFFECT_COLUMNS
from eegstudy.group.single_trials import sample_of
from eegstudy.plan.jobs.analyses import AnalysisJob
from eegstudy.provenance.job import Job
from eegstudy.stats.follow_up import POSTHOC_COLUMNS
from eegstudy.storage.store import Store

with Job(snakemake, AnalysisJob) as job, concerning(f"analyses.{job.settings.name}"):
    sample, analysis = sample_of(Store(job.inputs["data"][0]), job.settings), job.settings.analysis
    effects, values = analyse_values(sample, analysis, job.settings.seed), value_rows(sample)
    job.save_table(POSTHOC_COLUMNS, follow_up_rows(sample, analysis, job.settings.seed), job.outputs["posthoc"])
    job.save_table(list(values[0]), values, job.outputs["table"])
    job.save_table(EFFECT_COLUMNS, effects, job.outputs["effects"])
