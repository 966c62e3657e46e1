"""The policies that fill lobbies of several teams with players and parties.

Start at adaptive.py, or at window.py for the baseline. One decision goes like this:

1. sizes.py finds those who wait near one request, the *seed*.
2. With choices, plans.py picks the options that the lobby will share.
3. lobby.py takes them one at a time, while packing.py says that the teams can still be filled.
   Where rules spoil that lobby, search.py steps back and tries others.
4. splitting.py deals the lobby to teams, by the measure in blocks.py.
5. Under the adaptive policy, swaps.py and seniors.py try to exchange a player, and the lobby
   starts if the offers cover its price.

| word      | meaning                                                                  |
| --------- | ------------------------------------------------------------------------ |
| lawful    | keeps the pool's seats, limits and rules                                 |
| value     | what a player can expect to cost if they wait; see values.py             |
| offer     | what a player would pay to start now: their value and part of their wait |
| price     | a lobby's whole cost, except for the waits                               |
| shortfall | the price less the offers; a lobby starts at 0 or less                   |
| toll      | what a player pays for the options of a plan                             |
| spoiler   | an outlier whom it is cheaper to clear than to seat                      |
| stuck     | has found no lawful lobby, so only a newcomer can give it one            |
"""
