"""The only code that touches Zarr; result tables; stored trials."""

import ctypes
import gc
import os
import sys

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3

if "snakemake" in vars(sys.modules["__main__"]):
    # A job is short and mostly imports: searching them for cycles and for pydantic's plug-ins takes a sixth of it.
    gc.set_threshold(200_000, 50, 100)
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # glibc hands each block's arrays back to the kernel, which must then clear fresh pages for the next block.
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None) if sys.platform == "linux" else None:
        mallopt(M_MMAP_THRESHOLD, 32 * 2**20)
        mallopt(M_TRIM_THRESHOLD, 128 * 2**20)
