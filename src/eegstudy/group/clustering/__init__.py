"""Clusters of independent components across subjects."""
