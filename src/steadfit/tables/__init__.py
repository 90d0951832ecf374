"""Users' files, however saved, to clean frames."""
