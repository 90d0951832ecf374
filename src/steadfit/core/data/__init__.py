"""Rows in blocks, wherever they are kept, and their order statistics."""
