"""The only code that imports Snakemake."""
