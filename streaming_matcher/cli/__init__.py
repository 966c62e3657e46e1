"""The commands. Each parses its options and calls the rest of the package."""
