"""The `steadfit` command: parse, call, print."""

from steadfit.cli.app import main

__all__ = ["main"]
