PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BENCHMARKS := kernel_scale kernel_quality kernel_learning two_stage_models two_stage networks \
	traffic flows classics toolkit blocks cluster campaigns

.PHONY: demo test lint bench

demo: $(VENV)/.base
	$(BIN)/python examples/breast_cancer.py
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

bench: $(VENV)/.dev
	for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name || exit; done

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev: $(VENV)/.base
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
