"""Measures: each reduces the trials of a subject's cell to an array, in any space."""
