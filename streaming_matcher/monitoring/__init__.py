"""Metrics, the live gap to the optimum, and the HTTP server with its live page.

The workers report each commit to `metrics`, which keeps the `totals` of each pool. `prometheus`
writes those out. For the page, `overview` picks the pools, `figures` gives each one's numbers, and
`trouble` and `obstacles` say in words what is wrong. `http` serves both.
"""
