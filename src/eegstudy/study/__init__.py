"""The tables, the decisions and the loaded study. Imports no numerical library: every Snakefile parse pays for this."""
