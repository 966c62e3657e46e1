"""The hindsight optimum, workloads, and the comparison of policies."""
