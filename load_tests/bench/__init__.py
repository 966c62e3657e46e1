"""The benchmark: `python -m load_tests.bench --help`."""
