from eegstudy.errors import concerning
from eegstudy.plan.jobs.report import MovieJob
from eegstudy.provenance.job import Job
from eegstudy.report.figures.movies import effect_reels, measure_reels, write_movie
from eegstudy.storage.store import Store

with (
    Job(snakemake, MovieJob) as job,
    concerning(f"report.movies.{job.settings.name}"),
    job.file(job.outputs["movie"]) as path,
):
    movie = job.settings.movie
    store = Store(job.input("maps" if movie.analysis else "group"))
    if movie.analysis:
        reels = effect_reels(store, job.input("effects"), movie, job.settings.alpha)
    else:
        reels = measure_reels(store, movie, job.settings.between, job.settings.requirements)
    write_movie(reels, store, movie, path)
