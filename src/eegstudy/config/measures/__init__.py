"""The settings and declarations of the measures, one module for each."""
