"""The only code that touches Zarr; result tables; provenance records."""
