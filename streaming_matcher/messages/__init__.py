"""Records to requests, and events to bytes."""
