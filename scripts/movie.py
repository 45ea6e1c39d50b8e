from eegstudy.errors import concerning
from eegstudy.plan.jobs.report import MovieJob
from eegstudy.provenance.job import Job
from eegstudy.report.figures.movies import effect_series, measure_series, write_movie
from eegstudy.storage.store import Store

with (
    Job(snakemake, MovieJob) as job,
    concerning(f"report.movies.{job.settings.name}"),
    job.file(job.outputs["movie"]) as path,
):
    movie = job.settings.movie
    store = Store(job.input("maps" if movie.analysis else "group"))
    if movie.analysis:
        maps = effect_series(store, job.input("effects"), movie, job.settings.alpha)
    else:
        maps = measure_series(store, movie, job.settings.between, job.settings.requirements)
    write_movie(maps, store, movie, path)
