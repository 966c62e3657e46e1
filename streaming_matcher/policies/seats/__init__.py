"""The policies for teams with roles, empty seats or backfill.

They grow and start a lobby as those in `teams` do, whose words are explained there. Start at
adaptive.py, or at window.py for the baseline. No bound on their cost is known.

- Roles. The next player's price includes the cheapest chain of moves that makes room for them
  (draft.py). A player who gets a role other than their cheapest, with tariffs counted, pays the
  difference out of the offers (market.py). So one who could be the tank is seldom spent on damage.
  A newcomer whose roles all have too long a queue is *surplus*, and is cleared (lines.py).
- Short matches. Each request holds out for the size of match that costs each player least, and
  offers its share of the empty seats (values.py). A lobby is grown as far as it goes, and then cut
  back to its best lawful size. A seat in a role that hardly anyone plays is not waited for.
- Backfill. For each open seat, a game offers what it is worth to wait for one more player, plus the
  distance that any newcomer would add, plus a share of its wait. It pays the role's tariff as a new
  lobby does. A newcomer goes to whichever lobby or game leaves most of its offers over. A game is
  cleared after three penalties, or after one where players come less often than that.

| word  | meaning                                                                      |
| ----- | ---------------------------------------------------------------------------- |
| game  | a backfill request, which stands for a match that has begun                  |
| draft | a lobby with seats, while it is being filled                                 |
| brief | the conditions of one decision, such as the fewest players that it accepts   |
| usher | what picks the plans and the players for a policy                            |
| bench | those who wait and accept one role, or the games that have such a seat open  |
| hand  | a request while it is being dealt to a team                                  |
"""
