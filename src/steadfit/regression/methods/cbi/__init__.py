"""Cluster-based bounded influence regression. Step numbers are those of the chapter."""
