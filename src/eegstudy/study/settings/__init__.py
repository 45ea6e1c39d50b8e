"""The sections of config.yaml, one topic a module."""
