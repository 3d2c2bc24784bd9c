PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-slow lint

demo: $(VENV)/.product
	$(BIN)/bnl prove examples/iris.onnx --format e4m3

test: $(VENV)/.tests
	$(BIN)/pytest -q -n 2 -m "not slow"

test-slow: $(VENV)/.tests
	$(BIN)/pytest -q -n 2 -m slow

# The root is the package, so mypy has to reach it through a link with the package's name.
lint: $(VENV)/.tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	link=$$(mktemp -d) && trap 'rm -r "$$link"' EXIT && ln -s "$(CURDIR)" "$$link/bnlkit" && \
	mypy=$$(realpath $(BIN))/mypy && cd "$$link" && \
	MYPYPATH="$$link" "$$mypy" --config-file bnlkit/pyproject.toml --cache-dir "$(CURDIR)/.mypy_cache" -p bnlkit

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.tests: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e ".[test]"
	touch $@ $(VENV)/.product
