from eegstudy.errors import concerning
from eegstudy.group.decomposition.measurements import of_group, of_maps
from eegstudy.group.decomposition.run import decompose
from eegstudy.storage.job import Job
from eegstudy.storage.store import Store
from eegstudy.study.settings.decompositions import Decomposition

with Job(snakemake) as job, concerning(f"decompositions.{job.settings['name']}"):
    source, settings = Store(job.input.source), Decomposition.model_validate(job.settings["decomposition"])
    data = of_maps(source, settings.analysis, settings.effects) if settings.analysis else of_group(source, job.settings)
    result = decompose(data, settings, job.settings["seed"])
    result.attrs["space"] = job.settings["space"]
    job.save(result, job.output.result)
