"""Zonge's ZEN receiver."""
