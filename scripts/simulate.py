from eegstudy.simulation.recording import simulate_recording
from eegstudy.storage.job import Job

with Job(snakemake) as job, job.file(job.output.recording) as path:
    simulate_recording(job.settings).save(path, verbose="ERROR")
