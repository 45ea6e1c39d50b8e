"""Filters, references, epochs and artifacts."""
