"""What the readers share: binary samples, text rows, time stamps and filters."""
