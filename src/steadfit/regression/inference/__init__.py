"""From a solved fit to its standard errors, tests and intervals."""

from steadfit._moved import released_names

__getattr__ = released_names(f"{__name__}.wald")
