"""What every match is made of: requests of members, a line-up of them in seats, and its cost."""
