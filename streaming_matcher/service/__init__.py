"""The matcher on Kafka: topics, partition workers and their changelog."""
