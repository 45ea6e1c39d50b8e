"""Non-negative decompositions of a measure over subjects and cells, or of an analysis's maps."""
