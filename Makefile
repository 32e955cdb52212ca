PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# An editable install leaves this undone, and where Python may not write bytecode, every command would repeat it.
COMPILE := $(BIN)/python -m compileall -q jaxpower

.PHONY: demo test test-quick test-shipped test-floors test-newest lint docs experiments bench

demo: $(VENV)/.base
	$(BIN)/jaxpower demo

test: lint
	$(COMPILE)
	$(BIN)/pytest -q -n 2 --dist worksteal

# A case of each mechanism. A test joins by a line in that file.
test-quick: $(VENV)/.test
	$(BIN)/pytest -q -n 2 --dist worksteal @tests/quick.txt

# Every test with the compiler's settings that users get, which takes far longer.
test-shipped: $(VENV)/.test
	XLA_FLAGS= $(BIN)/pytest -q -n 2 --dist worksteal

# Each dependency at the lowest version that pyproject.toml allows.
test-floors:
	$(PYTHON) -m venv .venv-floors
	sed -n '/^dependencies/,/^]/s/^ *"\(.*\)>=\(.*\)",$$/\1==\2/p' pyproject.toml > .venv-floors/floors.txt
	PIP_CONSTRAINT=.venv-floors/floors.txt $(MAKE) test VENV=.venv-floors

test-newest:
	python3.13 -m venv --clear .venv-newest
	$(MAKE) test VENV=.venv-newest

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/mypy

docs: $(VENV)/.docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . build/docs
	@echo "Open build/docs/README.html"

experiments: $(VENV)/.base
	$(BIN)/python -m experiments

bench: $(VENV)/.bench
	$(BIN)/python -m bench.waits
	$(BIN)/python -m bench.methods
	$(BIN)/python -m bench.accelerator
	$(BIN)/python -m bench.several
	$(BIN)/python -m bench.mapped
	$(BIN)/python -m bench

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	$(COMPILE)
	touch $@

$(VENV)/.test $(VENV)/.bench $(VENV)/.docs: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	$(COMPILE)
	touch $@ $(VENV)/.base
