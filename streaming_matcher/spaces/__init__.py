"""Distances in seconds, and the random tree over each kind of space."""
