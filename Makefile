PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin

.PHONY: run test lint

# Installs, starts the service, prices the example through HTTP, and keeps serving.
run: .venv/installed
	@exec $(BIN)/python examples/serve_and_price.py $(PORT)

test: .venv/with-test
	$(BIN)/pytest -q --numprocesses 2 --dist loadfile

lint: .venv/with-test .venv/with-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/hadolint Dockerfile
	$(BIN)/check-jsonschema --builtin-schema vendor.compose-spec docker-compose.yml

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Tranchery needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/with-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@
