PYTHON ?= python3
BIN := .venv/bin
# The checkout runs as plain Python. This puts the package first as a wheel has it, compiled.
# PYTHONSAFEPATH keeps the working folder from going ahead of it, in child processes too.
COMPILED := PYTHONSAFEPATH=1 PYTHONPATH="$(CURDIR)/.venv/compiled:$(CURDIR)" $(BIN)/python
# The tests start hundreds of processes, and without bytecode each takes three times as long.
unexport PYTHONDONTWRITEBYTECODE
# An older pip holds a build's own requirements to the first variable, and a newer to the second.
PINNED_PIP := PIP_CONSTRAINT=constraints.txt PIP_BUILD_CONSTRAINT=constraints.txt $(BIN)/pip

.PHONY: demo test test-compiled test-deploy lint pins commands
.PHONY: bench faults upgrade soak quality sweep pings seats sizes

demo: .venv/has-all  ## Kafka, the service and traffic, live
	@$(BIN)/streaming-matcher demo $(ARGS)

test: .venv/has-test
	$(BIN)/pytest -n 3 --dist loadgroup -m "not slow and not deploy" $(ARGS)

test-compiled: .venv/compiled  ## faults under load, clean installs, and the engine's tests again
	$(COMPILED) -m pytest -n 2 --dist loadgroup -o pythonpath= -m "slow or engine" $(ARGS)

test-deploy: .venv/has-test .venv-deploy/ready  ## deploy/ on a Kubernetes control plane, and through Compose
	PATH="$(CURDIR)/.venv-deploy/bin:$$PATH" $(BIN)/pytest -m deploy tests/deploy $(ARGS)

lint: .venv/has-lint .venv/has-all
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

pins: .venv-pins/ready  ## constraints.txt, after a change to pyproject.toml; ARGS=--upgrade for the newest
	.venv-pins/bin/python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["build-system"]["requires"], sep="\n")' \
	| .venv-pins/bin/uv pip compile - pyproject.toml --all-extras --universal --python-version 3.11 \
		--fork-strategy fewest --no-annotate --custom-compile-command "make pins" \
		--quiet --output-file constraints.txt $(ARGS)

commands: .venv/has-all  ## docs/commands.md, after a change to a command's help
	$(BIN)/python docs/commands.py

bench: .venv/compiled .venv-peer/ready
	$(COMPILED) -m load_tests.bench --peer .venv-peer/bin/python $(ARGS)

faults: .venv/compiled
	$(COMPILED) -m load_tests.faults $(ARGS)

upgrade: .venv/compiled  ## from 0.1.0 and back, under load; needs the git history
	$(COMPILED) -m load_tests.upgrade $(ARGS)

soak: .venv/compiled  ## an hour of examples/ranked.toml, for docs/guarantees.md
	$(COMPILED) -m load_tests.soak $(ARGS)

quality: .venv/compiled  ## the tables and the plot in docs/policies.md
	$(COMPILED) -m load_tests.quality $(ARGS)

sweep: .venv/compiled  ## random pools, players who leave, and a group, for docs/policies.md
	$(COMPILED) -m load_tests.leaving
	$(COMPILED) -m load_tests.groups
	$(COMPILED) -m load_tests.sweep $(ARGS)

pings: .venv/compiled  ## duels and 5v5 with pings, for docs/policies.md; ARGS may name a latency matrix
	$(COMPILED) -m load_tests.pings $(ARGS)

seats: .venv/compiled  ## roles and short matches, for docs/policies.md; ARGS as for pings
	$(COMPILED) -m load_tests.seats $(ARGS)

sizes: .venv/compiled  ## the figures for large files in docs/files.md
	$(COMPILED) -m load_tests.sizes $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info < (3, 11) and sys.exit("Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing into .venv; this happens once."
	$(PINNED_PIP) install --quiet --disable-pip-version-check --no-compile --editable ".[$*]"
	@touch $@

.venv/compiled: .venv/has-test setup.py $(shell find streaming_matcher -type f ! -name '*.pyc')
	rm -rf build .venv/wheel $@
	$(PINNED_PIP) wheel --quiet --disable-pip-version-check --no-deps --wheel-dir .venv/wheel .
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --target $@ .venv/wheel/*.whl
	$(COMPILED) -m streaming_matcher --version

.venv-deploy/ready: tests/deploy/programs.txt
	@command -v micromamba >/dev/null || { echo "micromamba is needed, to install $<"; exit 1; }
	rm -rf .venv-deploy
	micromamba create --quiet --yes --prefix "$(CURDIR)/.venv-deploy" --override-channels --channel conda-forge --file $<
	@touch $@

.venv-pins/ready:
	$(PYTHON) -m venv .venv-pins
	.venv-pins/bin/pip install --quiet --disable-pip-version-check uv==0.14.0
	@touch $@

# Quix Streams pins older versions of libraries that the tests use.
.venv-peer/ready: load_tests/bench/peer-requirements.txt
	$(PYTHON) -m venv .venv-peer
	.venv-peer/bin/pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@
