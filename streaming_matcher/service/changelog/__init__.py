"""The state that outlives a process.

`records` defines its format. `writer` works out what each transaction stores, and `restore` reads
it all back. `revival` turns a waiting request into its record and back, and `remembered` holds what
a pool keeps of requests that have gone.
"""
