"""The files behind finite spaces: tables of distances, and graphs."""
