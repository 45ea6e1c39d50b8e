"""The checks that need the whole study."""
