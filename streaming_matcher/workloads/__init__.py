"""Traffic to compare policies on: made up, or recorded in a trace."""
