"""The least cost that hindsight could have reached.

For pairs, hindsight.py solves a minimum-cost matching over the pairs that candidates.py gives it.

| traffic                            | solver                              | result          |
| ---------------------------------- | ----------------------------------- | --------------- |
| up to 200 requests                 | networkx, on all pairs              | exact           |
| up to 400, or few useful pairs     | PyMatching, on all useful pairs     | exact (1)       |
| larger and denser                  | the same, on each one's nearest     | upper bound     |
| the same with choices              | on each one's cheapest who fit      | upper bound (2) |
| over 5,000 requests of those       | in overlapping windows (windows.py) | upper bound (3) |
| two sides                          | SciPy's assignment solver           | exact (4)       |

1. Unless its rounding could exceed 0.001%. A pair is *useful* if it beats leaving both alone.
2. Exact if no useful pair was left out. Otherwise measured within 0.1%, or 1% at hundreds of
   requests a second.
3. It loosens past about 1,000 requests a second. 100,000 of `steady` take about 30 s of one core.
4. Unless there are over 5 million useful pairs.

Under a rule on rematches, the matching is solved again without the pairs that met too soon, and is
then an upper bound. For teams, schedule.py only improves on a policy's own run.
"""
