from eegstudy.group.grand_scores import WINDOW_COLUMNS, centred_windows
from eegstudy.plan.jobs.grand_scores import CentredWindowsJob
from eegstudy.provenance.job import Job
from eegstudy.storage.store import Store

with Job(snakemake, CentredWindowsJob) as job:
    erps = dict(zip(sorted(job.settings.samples), map(Store, job.inputs["erps"]), strict=True))
    job.save_table(WINDOW_COLUMNS, centred_windows(erps, job.settings), job.outputs["table"])
