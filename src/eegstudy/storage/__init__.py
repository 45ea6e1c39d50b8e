"""The only code that touches Zarr; result tables; provenance records."""

import gc
import os
import sys

if "snakemake" in vars(sys.modules["__main__"]):
    # A job is short and mostly imports: searching them for cycles and for pydantic's plug-ins takes a sixth of it.
    gc.set_threshold(200_000, 50, 100)
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
