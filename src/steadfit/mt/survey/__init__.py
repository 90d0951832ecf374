"""Many stations from one file: their jobs, their remotes, and what has been done already."""
