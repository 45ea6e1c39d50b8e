from eegstudy.group.signal_account import component_account, recording_account
from eegstudy.plan.jobs.group import SignalAccountJob
from eegstudy.provenance.job import Job
from eegstudy.storage.store import Store

with Job(snakemake, SignalAccountJob) as job:
    epochs = dict(zip(job.settings.subjects, map(Store, job.inputs["epochs"]), strict=True))
    icas = dict(zip(job.settings.with_ica, map(Store, job.inputs["ica"]), strict=True))
    tables = {"recordings": recording_account(epochs), "components": component_account(epochs, icas)}
    for name, table in tables.items():
        job.save_table(*table, job.outputs[name])
