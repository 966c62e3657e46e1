"""Moving the service to other topics, which are usually on another cluster."""
