"""Compare one analysis over the variants of a study."""
