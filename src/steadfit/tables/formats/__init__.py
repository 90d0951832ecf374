"""One module a file format, and the decoding of bytes that they share."""
