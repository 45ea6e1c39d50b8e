from eegstudy.measures.trials import Trials
from eegstudy.report.component_figures import component_pictures
from eegstudy.report.figure import save_pictures
from eegstudy.storage.job import Job
from eegstudy.storage.store import Store

with Job(snakemake) as job:
    ica, trials, contributions = Store(job.input.ica), Trials(job.input.epochs), Store(job.input.contributions)
    save_pictures(job, component_pictures(ica, trials, contributions, job.settings), job.output.figures)
