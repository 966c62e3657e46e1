"""The life of a request: duplicates, cancels, replacement, deadlines, cost and events."""
