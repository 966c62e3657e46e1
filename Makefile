PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow lint bench faults quality

demo: .venv/has-all  ## Kafka, the service and traffic, live
	@$(BIN)/streaming-matcher demo $(ARGS)

test: .venv/has-test
	$(BIN)/pytest -n 3 --dist loadgroup -m "not slow" $(ARGS)

test-slow: .venv/has-test  ## faults under load, and installs into clean environments
	$(BIN)/pytest -m slow $(ARGS)

lint: .venv/has-lint .venv/has-all
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/has-test .venv-peer/ready
	$(BIN)/python -m load_tests.bench --peer .venv-peer/bin/python $(ARGS)

faults: .venv/has-test
	$(BIN)/python -m load_tests.faults $(ARGS)

quality: .venv/has-all  ## the tables and the plot in docs/policies.md
	$(BIN)/python -m load_tests.quality $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info < (3, 11) and sys.exit("Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml | $(BIN)/pip
	@echo "Installing into .venv; this happens once."
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --editable ".[$*]"
	@touch $@

# Quix Streams pins older versions of libraries that the tests use.
.venv-peer/ready: load_tests/bench/peer-requirements.txt
	$(PYTHON) -m venv .venv-peer
	.venv-peer/bin/pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@
