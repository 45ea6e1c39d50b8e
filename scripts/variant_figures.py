from itertools import chain

from eegstudy.plan.jobs.variants import VariantFiguresJob
from eegstudy.provenance.job import Job
from eegstudy.report.drawing.figure import save_pictures
from eegstudy.report.figures.specification_curve import curve_pictures
from eegstudy.report.figures.variant_overlays import overlay_pictures
from eegstudy.storage.store import Store
from eegstudy.storage.tsv import read_rows

with Job(snakemake, VariantFiguresJob) as job:
    pictures = chain(
        curve_pictures(read_rows(job.input("effects")), read_rows(job.input("joint")), job.settings),
        overlay_pictures(Store(job.input("overlay")), job.settings),
    )
    save_pictures(job, pictures, job.outputs["figures"])
