"""The config, the tables and the designs. Imports no numerical library: every Snakefile parse pays for this."""
