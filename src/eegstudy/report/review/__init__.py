"""The review page: a local server, what it shows of a subject, and its edits to the table of decisions."""
