"""Losses, scales, leverage distributions, the weighted solve, the IRLS loop, the jackknife and errors."""
