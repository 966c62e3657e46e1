"""The policy with a proven bound: random timers on a random tree."""
