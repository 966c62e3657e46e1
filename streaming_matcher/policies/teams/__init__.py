"""The policies that fill lobbies of several teams with players and parties."""
