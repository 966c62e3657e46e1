"""The state that outlives a process: its records, how they are written and read."""
