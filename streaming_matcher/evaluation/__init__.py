"""The comparison of policies with the optimum, and its report.

comparison.py runs each policy, by replaying.py on a trace or by simulation.py on a workload, and
gets a `Run`. tuning.py first finds the baselines' settings, and reference.py gives what the costs
are divided by. summary.py makes the figures for `--json`, from which tables.py and report.py work.

In a pool of a group, each policy runs beside the other pools as they are configured. A request that
is matched elsewhere costs its wait and its share of that match, so the totals count a player once
in each pool. Tuning is rough for a pool that has under a sixth of its group's rows in a long trace.
"""
