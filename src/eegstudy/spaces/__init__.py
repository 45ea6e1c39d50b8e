"""Linear views of the cleaned trials: components, CSD and sources."""
