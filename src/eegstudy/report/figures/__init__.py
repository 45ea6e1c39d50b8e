"""The report's figures, one topic a module."""
