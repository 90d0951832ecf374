"""Where the table stands in a sheet or a text file: its header, its foot and its labels."""
