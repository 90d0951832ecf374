"""Losses, scales, leverage laws, the weighted solve, the IRLS loop, the jackknife and errors."""
