"""Kafka on this machine, and the commands `demo` and `dev` that run on it."""
