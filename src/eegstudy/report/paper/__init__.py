"""The figures for the paper."""
