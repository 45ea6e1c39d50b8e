from eegstudy.errors import concerning
from eegstudy.group.analysis import checked_layout, follow_up_rows
from eegstudy.group.single_trials import sample_of
from eegstudy.stats.checks import ASSUMPTION_COLUMNS, BAYES_COLUMNS, assumption_rows, bayes_rows
from eegstudy.storage.job import Job
from eegstudy.storage.store import Store
from eegstudy.study.settings.analyses import Analysis

with Job(snakemake) as job, concerning(f"analyses.{job.settings['name']}"):
    sample, analysis = sample_of(Store(job.input[0]), job.settings), Analysis.model_validate(job.settings["analysis"])
    assumptions = assumption_rows(sample.data, checked_layout(sample, analysis))
    job.save_table(ASSUMPTION_COLUMNS, assumptions, job.output.assumptions)
    job.save_table(BAYES_COLUMNS, bayes_rows(follow_up_rows(sample, analysis)), job.output.bayes)
