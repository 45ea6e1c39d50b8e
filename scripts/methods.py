from eegstudy.report.methods import as_bibtex, as_markdown, assemble
from eegstudy.storage.chain import chain
from eegstudy.storage.job import Job

with Job(snakemake) as job:
    methods = assemble(job.settings, chain(job.settings["results"]))
    for output, text in ((job.output.text, as_markdown(methods)), (job.output.bibliography, as_bibtex(methods))):
        with job.file(output) as path:
            path.write_text(text, encoding="utf-8")
