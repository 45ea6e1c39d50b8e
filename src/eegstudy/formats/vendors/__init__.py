"""One module for each file format. Each returns a Recording as it is stored."""
