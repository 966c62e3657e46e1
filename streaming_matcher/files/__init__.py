"""Users' files: text, tables, dates, traces, matrices and graphs."""
