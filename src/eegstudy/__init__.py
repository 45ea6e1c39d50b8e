"""A Snakemake workflow from EEG recordings to group statistics."""

from eegstudy.bundle import SNAKEFILE
from eegstudy.errors import StudyError

__version__ = "1.0.0"
__all__ = ["SNAKEFILE", "StudyError", "__version__"]
