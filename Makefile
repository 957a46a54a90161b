PYTHON ?= python3
# `make UV=` uses pip even where uv is installed.
UV ?= $(shell command -v uv)
BIN := .venv/bin
FLOORS := build/floors
# conftest.py forms the groups. With a process for each core, BLAS has no use for threads.
PYTEST := -m pytest -n logical --maxprocesses 4 --dist loadgroup --no-loadscope-reorder
# A test that hangs ends with its stack, rather than with the time limit of CI.
PYTEST += -o faulthandler_timeout=300 -o faulthandler_exit_on_timeout=true
test check floors: export OPENBLAS_NUM_THREADS := 1
# The tests start many processes, which should not each compile the libraries.
.venv/installed-test .venv/installed-dev floors: export UV_COMPILE_BYTECODE := 1

.PHONY: run test check lint docs floors
.DEFAULT_GOAL := run

run: .venv/installed-app
	@$(BIN)/iborf app $(ARGS)

test: .venv/installed-test
	$(BIN)/python $(PYTEST) $(ARGS)

# Before each commit: all that needs no browser.
check: lint
	$(BIN)/python $(PYTEST) --ignore tests/browser $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-dev
	$(BIN)/python -m mkdocs build --strict

# The tests, on the oldest version of each dependency that pyproject.toml allows.
floors:
	$(if $(UV),,$(error This needs uv: pip install uv))
	$(UV) venv --quiet --clear --python 3.11 $(FLOORS)
	$(UV) pip install --quiet --python $(FLOORS) --resolution lowest-direct -r pyproject.toml --extra dask
	$(UV) pip freeze --quiet --python $(FLOORS) > $(FLOORS)/lowest.txt
	$(UV) pip install --quiet --python $(FLOORS) -c $(FLOORS)/lowest.txt -e ".[test]"
	$(FLOORS)/bin/python $(PYTEST) $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("iborf needs Python 3.11 or later. Name one, as in: make run PYTHON=python3.12")'
	@$(PYTHON) -m venv .venv

.venv/installed-%: pyproject.toml | $(BIN)/pip
	@UV="$(UV)" sh .ci/install "$(if $(filter app,$*),.,.[$*])"
	@touch $@
