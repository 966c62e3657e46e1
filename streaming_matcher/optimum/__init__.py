"""The least cost that hindsight could have reached."""
