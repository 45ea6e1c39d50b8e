from eegstudy.errors import concerning
from eegstudy.group.variants.comparison import compare, effect_columns
from eegstudy.group.variants.summary import JOINT_COLUMNS
from eegstudy.plan.jobs.variants import ComparisonJob
from eegstudy.provenance.job import Job

with Job(snakemake, ComparisonJob) as job, concerning(f"analyses.{job.settings.name}"):
    result = compare(job.settings, job.inputs)
    job.save(result.overlay, job.outputs["overlay"])
    job.save_table(JOINT_COLUMNS, result.joint, job.outputs["joint"])
    job.save_table(effect_columns(job.settings.choices), result.effects, job.outputs["effects"])
