"""Where the table stands in a sheet or a text file: its header, its footer and its row labels."""
