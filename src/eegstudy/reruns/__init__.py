"""What keeps reruns exact: the records decide what is out of date, and Snakemake schedules it."""
