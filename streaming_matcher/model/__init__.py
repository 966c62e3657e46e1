"""What every match is made of: requests of members, a line-up of them in seats, and its cost.

Pairs, sides and teams are all the same `Pool`. They differ in their *format*, which is the seats,
the rules and the prices. These words mean the same everywhere in the engine:

- request: what a client sends, and what gets one outcome. Other matchmakers call it a ticket.
- member: one player of a request. A party has several, and its `size` is their number. A backfill's
  members are its roster, and its `size` is its open seats.
- search: the requests that one player sends together to the pools of a group.
- terms: what a request's wait and its clear cost, how long it may wait, and its side.
- seats: a match's teams, their size and roles, and how many may stay empty.
- line-up: requests in seats. A policy proposes one, and the pool checks, prices and publishes it.
- lobby: a line-up of teams that a policy is still filling. `policies/teams` has more such words.
- repertoire: a member's price for each role. A *casting* gives members their cheapest roles.
- rule: something that two members, or a request's terms, must keep. The *referee* applies rules.
- wishes: for each choice, the options that a whole request accepts. A *toll* is their price.
- blueprint: all that it takes to build a pool: its format, its policy, and how many it lets in.
- ticket: a policy's own record of a waiting request. A *bid* is a ticket with a value.
- held: waiting, but out of the policy's sight, as a record that may end the request is on its way.
- senior: has queued longer, counting `queued_since` and resends. *Older* goes by `timestamp` alone.
- haste: how many times dearer a second of waiting is, for the risk that the player gives up.
- cohort: what waits are reported under: a side, a size of party, or backfill.
- due: the time of a deadline. `NEVER` is the time of none.
"""
