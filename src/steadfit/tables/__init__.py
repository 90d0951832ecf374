"""Read tables from files of many formats into pandas frames."""
