"""Metronix's ADU loggers."""
