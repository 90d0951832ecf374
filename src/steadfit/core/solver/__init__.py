"""A prepared problem, the weighted solve, scales, the IRLS loop and the subset search."""
