"""What tests and load tests share: real processes, another Kafka client, and an auditor."""
