PYTHON ?= python3
BIN := .venv/bin
STAMP := .venv/.installed

.PHONY: demo test lint signoff install tools

demo: install
	$(BIN)/sagesync demo --out out/demo

test: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

lint: install
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[lint]'
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/pyright
	$(BIN)/lint-imports

signoff: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/signoff.py

install: tools $(STAMP)

tools:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || \
	  { echo "sagesync needs Python 3.11 or newer: install it, or pass PYTHON=/path/to/python" >&2; exit 2; }
	@command -v $(CXX) >/dev/null || \
	  { echo "sagesync needs a C++ compiler, for Verilator: install g++ or clang++" >&2; exit 2; }

$(STAMP): pyproject.toml constraints.txt | tools
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv || \
	  { echo "could not create .venv: on Debian or Ubuntu, install python3-venv" >&2; exit 2; }
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[test]'
	@touch $@
