from eegstudy.group.variants.methods import describe_variants
from eegstudy.notes import warn
from eegstudy.plan.jobs.variants import VariantTablesJob
from eegstudy.provenance.job import Job
from eegstudy.storage.tsv import read_rows

with Job(snakemake, VariantTablesJob) as job:
    tables = {name: [row for path in paths for row in read_rows(path)] for name, paths in job.inputs.items()}
    for caution in job.settings.cautions:
        warn(caution)
    describe_variants(job.settings, tables["joint"])
    for name, rows in tables.items():
        job.save_table(list(rows[0]), rows, job.outputs[name])
