PYTHON ?= python3
BIN := .venv/bin
# Jupyter refuses to start as root, which is the only user in many containers.
AS_ROOT := $(if $(filter 0,$(shell id -u)),--allow-root)

.PHONY: lab test install lint benchmarks

lab: install
	$(BIN)/jupyter lab $(AS_ROOT) notebooks/tour.ipynb

test: install
	$(BIN)/pytest -n 2

install: .venv/.installed

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: install
	$(BIN)/pip install --quiet --editable ".[benchmarks]"
	status=0; for script in benchmarks/bench_*.py; do $(BIN)/python $$script || status=1; done; \
		exit $$status

.venv/.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"Python 3.11 or newer is needed. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
