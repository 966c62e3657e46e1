"""Records to requests, and events to bytes.

- `requests` has the decoder. It takes off any `wrappers`, and `parsing` gives it the fields that
  `codec` defines. `as_sent` keeps those that an event will repeat.
- `extras` reads the fields that a pool must turn on, with `parties` and `rosters`. `prospects` then
  refuses a party or a game that nobody could join.
- `unknown` reports the fields that a pool does not read. `naming` finds whose record was refused,
  for which `lenient` reads what is nearly JSON.
- `from_python` makes a record of a mapping, for the library.
"""
