"""The cleaning that knows nothing of events: filters, bad channels and the reference."""
