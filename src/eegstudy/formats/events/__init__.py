"""Events, and the trials and variables that they give."""
