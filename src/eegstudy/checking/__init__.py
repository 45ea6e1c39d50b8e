"""Find the problems of a study before it runs, from its config, its tables and the headers of its recordings."""
