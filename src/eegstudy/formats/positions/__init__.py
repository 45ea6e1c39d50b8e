"""Electrode positions: their frames and their files."""
