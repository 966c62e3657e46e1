"""The fault suite: `python -m load_tests.faults --help`."""
