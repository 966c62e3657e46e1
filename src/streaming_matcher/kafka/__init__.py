"""The service: group membership, partition workers, transactions and the changelog."""
