"""The policies for teams with roles, empty seats or backfill."""
