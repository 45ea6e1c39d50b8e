"""Components, CSD and sources."""
