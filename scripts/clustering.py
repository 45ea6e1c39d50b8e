from eegstudy.errors import concerning
from eegstudy.group.clustering.run import cluster_components
from eegstudy.group.clustering.summary import MEMBER_COLUMNS
from eegstudy.storage.job import Job

with Job(snakemake) as job, concerning(f"clusterings.{job.settings['name']}"):
    clusters = cluster_components(job.settings, dict(job.input.items()))
    job.save(clusters.dataset(), job.output.clusters)
    job.save_table(MEMBER_COLUMNS, clusters.members(), job.output.members)
