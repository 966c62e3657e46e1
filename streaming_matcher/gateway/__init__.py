"""The HTTP front door. It is an ordinary client of Kafka, and keeps nothing durable.

`instance` runs it, and `parts` puts it together. There are two paths through it:

- A call goes from `routes` to `desk`, which writes a request or a question through `sender`.
- An event is read by a `follower`, of which `lookout` keeps one on each partition. It goes into the
  `index`, which finds a request's latest event, and the `journal`, which keeps its bytes. Then
  `watches` wakes the calls that wait for it. `archive` reads what the journal has dropped.
"""
