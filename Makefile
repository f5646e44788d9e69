PYTHON ?= python3
VENV ?= .venv
LOWEST ?= $(VENV)-lowest
BIN := $(VENV)/bin

.PHONY: demo docs test test-lowest lint

demo: $(VENV)/.has-package
	$(BIN)/causetrends demo --out demo-results

docs: $(VENV)/.has-docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs/site . build/docs
	@echo Open build/docs/index.html

# The tests start many processes, which should not each compile the package anew.
test: $(VENV)/.has-test
	PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest

# Without the real data, which would triple the time.
test-lowest: $(LOWEST)/.has-lowest
	CAUSETRENDS_SHARED= $(LOWEST)/bin/python -m pytest tests/readers tests/core

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(VENV)/.has-package: pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "causetrends needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.has-docs $(VENV)/.has-test $(VENV)/.has-lint: $(VENV)/.has-%: $(VENV)/.has-package
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

$(LOWEST)/.has-lowest: pyproject.toml
	$(PYTHON) -m venv $(LOWEST)
	$(PYTHON) scripts/lowest_versions.py > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --requirement $(LOWEST)/pins.txt \
		hypothesis openpyxl pytest pytest-xdist xlwt
	touch $@
