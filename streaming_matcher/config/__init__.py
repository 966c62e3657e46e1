"""The configuration: its keys, where values come from, and the pools that it describes."""
