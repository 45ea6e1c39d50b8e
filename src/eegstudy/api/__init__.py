"""A study's results in Python."""

from eegstudy.api.results import Results

__all__ = ["Results"]
