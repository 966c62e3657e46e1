"""The rules that other matchmakers use, and the naive ones."""
