"""Recordings in plain text."""
