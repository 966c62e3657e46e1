"""The HTTP front door. It is an ordinary client of Kafka, and keeps nothing durable."""
