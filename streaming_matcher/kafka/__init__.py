"""Kafka's plumbing, which knows nothing of matching."""
