from eegstudy.cleaning.continuous.reader import cleaned_runs
from eegstudy.measures.run import compute_measure
from eegstudy.plan.jobs.continuous import ContinuousMeasureJob
from eegstudy.provenance.job import Job
from eegstudy.storage.store import Store
from eegstudy.storage.trials import Trials

with Job(snakemake, ContinuousMeasureJob) as job:
    runs = cleaned_runs(job.settings.signal, Store(job.input("continuous")), job.stored("ica"))
    job.save(compute_measure(Trials(job.input("trials")), job.settings, runs=runs), job.outputs["measure"])
