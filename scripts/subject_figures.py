import json

from eegstudy.plan.jobs.base import SubjectJob
from eegstudy.provenance.job import Job
from eegstudy.report.drawing.figure import save_pictures
from eegstudy.report.figures.subject import overview_picture, take_overview
from eegstudy.storage.trials import Trials

with Job(snakemake, SubjectJob) as job:
    trials = Trials(job.input("epochs"))
    overview = take_overview(trials) if trials.sizes["trial"] else None  # an excluded subject may have none
    save_pictures(job, [overview_picture(overview)] if overview else [], job.outputs["figures"])
    with job.file(job.outputs["quality"]) as path:
        path.write_text(json.dumps(overview.summary() if overview else {}, indent=1), encoding="utf-8")
