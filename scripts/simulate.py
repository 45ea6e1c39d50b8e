from eegstudy.simulation.recording import simulate_recording
from eegstudy.simulation.saving import save_continuous, save_truth
from eegstudy.storage.job import Job

with Job(snakemake) as job:
    simulated = simulate_recording(job.settings)
    with job.file(job.output.recording) as path:
        save_continuous(simulated, path)
    with job.file(job.output.truth) as path:
        save_truth(simulated, path)
