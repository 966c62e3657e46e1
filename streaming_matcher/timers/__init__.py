"""Deadlines, and the heap that keeps them in order."""
