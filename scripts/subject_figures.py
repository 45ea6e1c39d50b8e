import json

from eegstudy.measures.trials import Trials
from eegstudy.report.figure import save_pictures
from eegstudy.report.subject_figures import overview_picture, take_overview
from eegstudy.storage.job import Job

with Job(snakemake) as job:
    trials = Trials(job.input.epochs)
    overview = take_overview(trials) if trials.sizes["trial"] else None  # an excluded subject may have none
    save_pictures(job, [overview_picture(overview)] if overview else [], job.output.figures)
    with job.file(job.output.quality) as path:
        path.write_text(json.dumps(overview.summary() if overview else {}, indent=1), encoding="utf-8")
