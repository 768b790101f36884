# Each target sets up what it needs in .venv, so a machine needs only Python (3.11 to 3.14) and make.
PYTHON ?= python3
BIN := .venv/bin
OLDEST := .venv/oldest

.PHONY: demo test test-oldest lint docs benchmark

demo: .venv/installed
	$(BIN)/mse run -m experiment=demo

# Many tests start Python again, which without stored bytecode would parse all the source each time.
test: .venv/installed-dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n auto --dist loadfile

# The kernels that lean most on numba, under the oldest that pyproject.toml allows. It needs Python 3.13 or older.
test-oldest: $(OLDEST)/installed
	$(OLDEST)/bin/pytest tests/mse/compiler tests/assessments/test_vector_maths.py tests/assessments/test_vector_rows.py

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in build/manual. A broken link fails the build.
docs: .venv/installed-docs
	$(BIN)/python -m docs.tools

benchmark: .venv/installed
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[dev,cluster,flr,mcmc]"
	touch $@ .venv/installed

.venv/installed-docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[docs]"
	touch $@ .venv/installed

$(OLDEST)/installed: pyproject.toml
	$(PYTHON) -m venv $(OLDEST)
	$(OLDEST)/bin/python -m pip install --quiet --no-compile -e . pytest hypothesis "numba==0.62.0"
	touch $@
