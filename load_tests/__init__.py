"""Fault, speed and quality runs. All stay on loopback, are bounded, and stop by themselves."""
