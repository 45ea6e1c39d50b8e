from eegstudy.measures.cells import sort_trials
from eegstudy.measures.influence import influence
from eegstudy.measures.trials import Trials
from eegstudy.storage.job import Job
from eegstudy.study.measures.timef import Timef
from eegstudy.study.settings.tracking import Influence

with Job(snakemake) as job:
    trials, settings = Trials(job.input.timef), Influence.model_validate(job.settings["influence"])
    cells, timef = sort_trials(trials, job.settings["cells"]), Timef.model_validate(job.settings["timef"])
    table = influence(trials, cells, settings, timef, job.settings["seed"], f"influence.{job.settings['name']}")
    job.save_table(*table, job.output.table)
