from eegstudy.errors import concerning
from eegstudy.report.movies import effect_reels, measure_reels, write_movie
from eegstudy.storage.job import Job
from eegstudy.storage.store import Store

with Job(snakemake) as job, concerning(f"report.movies.{job.settings['name']}"), job.file(job.output.movie) as path:
    store, movie = Store(job.input.sources[0]), job.settings["movie"]
    if movie["analysis"]:
        reels = effect_reels(store, job.input.sources[1], movie, job.settings["alpha"])
    else:
        reels = measure_reels(store, movie, job.settings["between"])
    write_movie(reels, store, movie, path)
