"""Kafka's plumbing, which knows nothing of matching.

`cluster` opens every client. `reader` reads one partition and `transaction` writes, with `repair`
for the brokers that tear transactions. `membership` holds a place in the consumer group, by the
requests in `group` and the rule in `assignment`. `workarounds`, `protocol` and `batches` supply
what aiokafka lacks, and `security`, `secrets` and `tokens` sign in.
"""
