"""Readers, importers and exporters."""
