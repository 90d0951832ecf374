"""From the paths that the user typed to stations: finding files and telling their formats."""
