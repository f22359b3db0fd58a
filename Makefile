PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
# The workers already fill the cores, so more threads in BLAS and Polars would only spin.
PYTEST := OPENBLAS_NUM_THREADS=1 POLARS_MAX_THREADS=1 $(BIN)/pytest --dist loadfile --no-loadscope-reorder

SLOWER := calibration or real_data or system

.PHONY: demo test test-all test-slower quick lint dictionary

demo: .venv/.installed
	@test -f demo/housing.toml || $(BIN)/housing init demo --demo
	@$(BIN)/housing run demo

test: .venv/.installed-dev
	$(PYTEST) --numprocesses 2 -m "not ($(SLOWER))"

test-all: test test-slower

# A third worker fills the time in which another waits for Dagster's daemon.
test-slower: .venv/.installed-dev
	$(PYTEST) --numprocesses 3 -m "$(SLOWER)"

quick: .venv/.installed-dev
	$(PYTEST) --numprocesses 2 -m "not (slow or $(SLOWER))"

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

dictionary: .venv/.installed
	$(BIN)/python -m housing_dagster.schemas.dictionary > docs/data-dictionary.md

.venv/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info < (3, 11) and sys.exit("Python 3.11 or later is needed. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	@touch $@

.venv/.installed-dev: .venv/.installed
	$(INSTALL) '.[dev]'
	@touch $@
