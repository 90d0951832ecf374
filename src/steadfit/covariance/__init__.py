"""Robust location and scatter."""
