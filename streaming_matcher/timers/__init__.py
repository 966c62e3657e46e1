"""Deadlines, and the queue that keeps them in order."""
