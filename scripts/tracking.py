from eegstudy.measures.cells import sort_trials
from eegstudy.measures.tracking import track
from eegstudy.measures.trials import Trials
from eegstudy.storage.job import Job
from eegstudy.study.settings.tracking import Tracking

with Job(snakemake) as job:
    trials, settings = Trials(job.input.timef), Tracking.model_validate(job.settings["tracking"])
    table = track(trials, sort_trials(trials, job.settings["cells"]), settings, f"tracking.{job.settings['name']}")
    job.save_table(*table, job.output.table)
