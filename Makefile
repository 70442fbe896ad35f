PYTHON ?= python3
BIN := .venv/bin
DATA ?= ../shared/data
UV := $(or $(shell command -v uv),.tools/bin/uv)

.PHONY: install demo demo-data test test-quick test-production lint lock

install: .venv/installed

demo: install
	@exec $(BIN)/mohoscope demo $(ARGS)

demo-data: install
	$(BIN)/python -m portal.demo.remake $(DATA)

test: install
	$(BIN)/pytest -n auto --dist loadfile $(ARGS)

test-quick: install
	$(BIN)/pytest -n auto --dist loadfile -m "not slow" $(ARGS)

test-production: install
	$(BIN)/python -m tests.production.run -n auto --dist loadfile $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lock: | $(UV)
	$(UV) pip compile --quiet --universal --python-version 3.11 --all-extras --no-header --no-annotate \
		pyproject.toml -o requirements.lock

# obspyh5 is plain Python, and is published without a wheel.
.venv/installed: pyproject.toml requirements.lock | $(UV)
	$(UV) venv --quiet --allow-existing --python $(PYTHON) .venv
	$(UV) pip install --quiet --python $(BIN)/python --only-binary :all: --no-binary obspyh5 -r requirements.lock
	$(UV) pip install --quiet --python $(BIN)/python --no-deps --editable .
	touch $@

# Debian's Python may have pip or venv but not both, so try each.
.tools/bin/uv:
	$(PYTHON) -m pip install --quiet --target .tools uv || \
		{ $(PYTHON) -m venv .tools && .tools/bin/pip install --quiet uv; }
