"""Write trials, averages and tables in the formats of other programs."""
