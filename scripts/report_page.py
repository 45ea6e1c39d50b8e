from eegstudy.report.page import render_report
from eegstudy.storage.job import Job

with Job(snakemake) as job, job.file(job.output.page) as path:
    path.write_text(render_report(job.settings["analyses"]), encoding="utf-8")
