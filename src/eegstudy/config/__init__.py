"""The models of every key, and what measures, axes, spaces and tests declare. Imports no numerical library."""
