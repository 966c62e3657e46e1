"""The life of a request: duplicates, cancels, replacement, deadlines, cost and events.

- The `engine` runs many pools on one time line. Each `pool` is built from a `blueprint`.
- A request passes the `door`, and waits in the `queue` until the policy, a cancel or `max_wait`
  ends it. `pause` stands in for the policy of a paused pool.
- The `ledger` writes each decision down as one of the `events`.
- `recent` remembers finished ids, and `games` the games that may ask for a backfill. `group` ends a
  matched player's requests in other pools.
- `outlook` says how long a request has left, with the help of `forecast` and `role_waits`.
"""
