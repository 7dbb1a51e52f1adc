PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --editable
BENCHMARKS := tables kernel_scale kernel_quality kernel_learning two_stage_models two_stage \
	networks traffic flows classics toolkit blocks cluster campaigns

.PHONY: demo test lint bench

demo: $(VENV)/.demo
	mkdir -p build
	$(BIN)/python examples/raw_table.py build/raw_table.png
	@echo
	$(BIN)/python examples/farmer.py
	@echo
	$(BIN)/python examples/network.py

test: $(VENV)/.dev
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.bench
	for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name || exit; done

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) .
	command -v $(firstword $(CXX)) >/dev/null && $(INSTALL) '.[libsvm]' \
		|| echo "libsvm-official needs a C++ compiler with OpenMP: scikit-learn's libsvm will serve."
	touch $@

$(VENV)/.demo: $(VENV)/.base
	$(INSTALL) '.[plot]' pandas
	touch $@

$(VENV)/.dev: $(VENV)/.base
	$(INSTALL) '.[dev]'
	touch $@

$(VENV)/.bench: $(VENV)/.dev
	$(INSTALL) '.[bench]'
	touch $@
