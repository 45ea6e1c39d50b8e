from eegstudy.errors import concerning
from eegstudy.group.clustering.run import cluster_components
from eegstudy.group.clustering.summary import MEMBER_COLUMNS
from eegstudy.plan.jobs.group import ClusteringJob
from eegstudy.provenance.job import Job

with Job(snakemake, ClusteringJob) as job, concerning(f"clusterings.{job.settings.name}"):
    clusters = cluster_components(job.settings, job.inputs)
    job.save(clusters.dataset(), job.outputs["clusters"])
    job.save_table(MEMBER_COLUMNS, clusters.members(), job.outputs["members"])
