from eegstudy.plan.jobs.simulation import SimulationJob
from eegstudy.provenance.job import Job
from eegstudy.simulation.recording import simulate_recording
from eegstudy.simulation.saving import save_continuous, save_truth

with Job(snakemake, SimulationJob) as job:
    simulated = simulate_recording(job.settings)
    with job.file(job.outputs["recording"]) as path:
        save_continuous(simulated, path)
    with job.file(job.outputs["truth"]) as path:
        save_truth(simulated, path)
