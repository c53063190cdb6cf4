# Needs only Python 3.11 or later. uv is used if it is installed, and otherwise put in .tools/.
PYTHON ?= python3
PORT ?= 8000
UV := $(or $(shell command -v uv),.tools/bin/uv)
BIN := .venv/bin

# Every pool process and test server would otherwise compile all its imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test check benchmark openapi warnings install

run: $(UV)
	$(UV) sync --frozen --quiet --python $(PYTHON) --no-dev --inexact
	$(BIN)/lifecast serve --example --port $(PORT)

test: install
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile $(ARGS)

check: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: install
	$(BIN)/python -m benchmarks $(ARGS)

openapi: install
	$(BIN)/python -m service.api.app > docs/openapi.json

warnings: install
	$(BIN)/python -m service.notices > docs/warnings.md

install: $(UV)
	$(UV) sync --frozen --quiet --python $(PYTHON)

# Debian's Python may lack the part of venv that installs pip, but have pip itself.
.tools/bin/uv:
	($(PYTHON) -m venv .tools && .tools/bin/pip install --quiet uv) \
		|| (rm -rf .tools && $(PYTHON) -m pip install --quiet --target .tools uv)
