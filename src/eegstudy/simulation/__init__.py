"""Synthetic recordings with known effects."""
