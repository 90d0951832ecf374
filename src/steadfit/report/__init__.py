"""Results in, one-file HTML pages out."""
