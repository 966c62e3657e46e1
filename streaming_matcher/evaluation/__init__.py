"""The comparison of policies with the optimum, and its report."""
