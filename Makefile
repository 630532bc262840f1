PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
# Other plugins take seconds to load in each runner, and a BLAS's own threads only spin beside two busy ones.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q --disable-plugin-autoload -p xdist --numprocesses 2 --dist loadfile

.PHONY: run test test-quick test-lowest lint

# Installs, starts the service, prices the example through HTTP, and keeps serving.
run: .venv/installed
	@exec $(BIN)/python examples/serve_and_price.py $(PORT)

# The tests start many processes, each of which would compile the source again under PYTHONDONTWRITEBYTECODE.
test: .venv/with-test
	@$(BIN)/python -m compileall -q app solver tranchery tranchery_readers worker
	$(PYTEST)

# For use between commits: no service, no browser, and none of the slowest tests.
test-quick: .venv/with-test
	@$(BIN)/python -m compileall -q solver tranchery tranchery_readers
	$(PYTEST) -m "not service and not slow"

# A quick job of each kind through `tranchery serve`, on the lowest versions that pyproject.toml allows.
test-lowest: .venv/lowest/installed
	.venv/lowest/bin/python .ci/lowest.py check

lint: .venv/with-test .venv/with-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/hadolint Dockerfile
	$(BIN)/check-jsonschema --builtin-schema vendor.compose-spec docker-compose.yml

# The secrets that docker-compose.yml needs. They are made once, so the key stays the same.
.env:
	@umask 077 && $(PYTHON) -c 'from secrets import token_hex as new; print(f"REDIS_PASSWORD={new(24)}\nTRANCHERY_API_KEYS=desk:{new(24)}")' > $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Tranchery needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/lowest/installed: pyproject.toml | $(BIN)/pip
	$(PYTHON) -m venv --clear .venv/lowest
	$(PYTHON) .ci/lowest.py pins > .venv/lowest/pins.txt
	.venv/lowest/bin/pip install --quiet --only-binary :all: --requirement .venv/lowest/pins.txt --editable .
	@touch $@

.venv/with-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@
