"""The `Fit`: its numbers, its notes, its summary and its saved form."""
