"""The cleaning of trials once they are cut, and its account."""
