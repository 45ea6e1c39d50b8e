"""Clusters of components across subjects."""
