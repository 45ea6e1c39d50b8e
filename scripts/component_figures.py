from eegstudy.plan.jobs.cleaning import ComponentFiguresJob
from eegstudy.provenance.job import Job
from eegstudy.report.drawing.figure import save_pictures
from eegstudy.report.figures.component import component_pictures
from eegstudy.storage.store import Store
from eegstudy.storage.trials import Trials

with Job(snakemake, ComponentFiguresJob) as job:
    ica, trials, contributions = Store(job.input("ica")), Trials(job.input("epochs")), Store(job.input("contributions"))
    save_pictures(job, component_pictures(ica, trials, contributions, job.settings), job.outputs["figures"])
