"""The settings of each kind of job, as typed models. A job imports these and nothing else of the plan but its paths."""
