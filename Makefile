# Each target makes its own environment, from nothing but Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint gate
run: .venv/.run
	$(BIN)/rarebench run

test: .venv/.dev browser
	$(BIN)/pytest -n auto

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

gate: .venv/.run
	$(BIN)/rarebench gate gate --baseline reports/baseline.json $(FLAGS)

# The report's tests need Chromium. Root on Debian gets it installed; anyone else is told its name.
.PHONY: browser
browser:
	@command -v chromium >/dev/null || test -n "$$RAREBENCH_CHROMIUM" \
	|| { test "$$(id -u)" = 0 && apt-get update -qq && apt-get install -qqy chromium >/dev/null; } \
	|| echo "Chromium is missing, so the browser tests will be skipped. On Debian: apt-get install chromium"

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/.run
