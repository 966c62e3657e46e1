"""A rolling upgrade from an earlier release to the checkout, and a rollback, on real Kafka."""
