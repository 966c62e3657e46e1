"""Users' files: text, tables, dates, traces, matrices and graphs.

`traces.reading` reads a file of requests, and `distances.reading` the file of a finite space. Both
build on the modules here:

- `unpacking` gives a file's bytes, and `text` decodes them, within the `limits`.
- `tables`, `json_values` and `parquet` give its rows.
- `numbers`, `dates` and `zones` read what is in the cells.
"""
