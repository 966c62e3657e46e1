"""Metrics, the live gap to the optimum, and the HTTP server with its live page."""
