from eegstudy.errors import concerning
from eegstudy.group.decomposition.measurements import of_group, of_maps
from eegstudy.group.decomposition.run import decompose
from eegstudy.plan.jobs.analyses import DecompositionJob
from eegstudy.provenance.job import Job
from eegstudy.storage.store import Store

with Job(snakemake, DecompositionJob) as job, concerning(f"decompositions.{job.settings.name}"):
    source, settings = Store(job.input("source")), job.settings.decomposition
    sample = job.settings.sample
    data = of_group(source, sample) if sample else of_maps(source, settings.analysis, settings.effects)
    result = decompose(data, settings, job.settings.seed)
    result.attrs["space"] = job.settings.space
    job.save(result, job.outputs["result"])
