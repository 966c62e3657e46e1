"""A file of requests, as rows in time order. A module for each format."""
