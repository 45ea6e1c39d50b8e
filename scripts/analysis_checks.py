from eegstudy.errors import concerning
from eegstudy.group.analysis import checked_layout, follow_up_rows
from eegstudy.group.single_trials import sample_of
from eegstudy.plan.jobs.analyses import AnalysisJob
from eegstudy.provenance.job import Job
from eegstudy.stats.checks import ASSUMPTION_COLUMNS, BAYES_COLUMNS, assumption_rows, bayes_rows
from eegstudy.storage.store import Store

with Job(snakemake, AnalysisJob) as job, concerning(f"analyses.{job.settings.name}"):
    sample, analysis = sample_of(Store(job.inputs["data"][0]), job.settings), job.settings.analysis
    assumptions = assumption_rows(sample.data, checked_layout(sample, analysis))
    job.save_table(ASSUMPTION_COLUMNS, assumptions, job.outputs["assumptions"])
    job.save_table(BAYES_COLUMNS, bayes_rows(follow_up_rows(sample, analysis)), job.outputs["bayes"])
