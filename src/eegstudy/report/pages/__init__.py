"""The pages, the explorer and the slides."""
