"""From a solved fit to its standard errors, tests and intervals."""
