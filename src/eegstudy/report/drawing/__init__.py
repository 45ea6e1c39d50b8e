"""Curves, scalp maps and planes, in one style."""
