"""What the user gives, and the one place where it is checked."""

from steadfit._moved import released_names

__getattr__ = released_names(f"{__name__}.checks")
