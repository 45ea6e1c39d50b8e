"""The linear model, rank tests, permutations and corrections. Knows arrays, not EEG."""
