"""Numba loops and the thread pool that runs them. Arrays in, arrays out."""
