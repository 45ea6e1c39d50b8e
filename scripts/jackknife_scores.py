from eegstudy.group.grand_scores import jackknifed_scores
from eegstudy.plan.jobs.grand_scores import JackknifeJob
from eegstudy.provenance.job import Job
from eegstudy.storage.store import Store
from eegstudy.storage.tsv import read_rows

with Job(snakemake, JackknifeJob) as job:
    scores = job.settings.scores.centred(read_rows(job.input("windows"))) if "windows" in job.inputs else None
    settings = job.settings.model_copy(update={"scores": scores}) if scores else job.settings
    job.save(jackknifed_scores(Store(job.input("erp")), settings), job.outputs["group"])
