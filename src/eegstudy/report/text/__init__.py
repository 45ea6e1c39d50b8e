"""The sentences on results, and the methods text."""
