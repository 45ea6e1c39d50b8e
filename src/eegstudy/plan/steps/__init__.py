"""The steps, one topic a module: their outputs, and for each job its inputs and settings."""
