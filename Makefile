PYTHON ?= $(shell command -v python3.11 || command -v python3)
VENV ?= .venv
OLDEST ?= .venv-oldest
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: demo test test-oldest conformance lint docs pictures dist benchmarks papers papers-quick suite

demo: $(VENV)/.installed
	$(BIN)/skode demo

test: lint
	$(BIN)/pytest --numprocesses 2 --dist worksteal

test-oldest: $(OLDEST)/.installed
	$(OLDEST)/bin/pytest $(or $(ARGS),--numprocesses 2 --dist worksteal)

conformance: $(VENV)/.installed-test
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist worksteal conformance

lint: $(VENV)/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed-docs
	$(BIN)/mkdocs build

pictures: $(VENV)/.installed-test
	$(BIN)/python -m conformance.tutorials
	cd docs && $(abspath $(BIN))/python ../examples/uneven_series.py

dist: $(VENV)/.installed-docs
	$(BIN)/python -m build

papers: $(VENV)/.installed
	$(if $(DATA),,$(error Name the data folder: make papers DATA=path))
	$(BIN)/python -m benchmarks.papers --data $(DATA) $(ARGS)

papers-quick: $(VENV)/.installed
	$(BIN)/python -m benchmarks.papers --quick --jobs 1

suite: $(VENV)/.installed
	$(if $(DATA),,$(error Name the folder that holds tasks.json: make suite DATA=path))
	$(BIN)/python -m benchmarks.suite --data $(DATA) $(ARGS)

benchmarks: $(VENV)/.installed-benchmarks
	$(if $(DATA),,$(error Name the data folder: make benchmarks DATA=path))
	$(BIN)/python -m benchmarks.solver
	$(BIN)/python -m benchmarks.day_ahead --data $(DATA)
	$(BIN)/python -m benchmarks.hour_ahead --data $(DATA)
	$(BIN)/python -m benchmarks.short_series
	$(BIN)/python -m benchmarks.ode_lstm --data $(DATA)
	$(BIN)/python -m benchmarks.spirals
	$(BIN)/python -m benchmarks.thesis --data $(DATA)
	$(BIN)/python -m benchmarks.progressive --data $(DATA)
	$(BIN)/python -m benchmarks.icu --data $(DATA)
	$(BIN)/python -m benchmarks.speed --data $(DATA)
	$(BIN)/python -m benchmarks.back_ends --data $(DATA)
	$(BIN)/python -m benchmarks.gaps --data $(DATA)
	$(BIN)/python -m benchmarks.easy_gaps
	$(BIN)/python -m benchmarks.scaling
	$(BIN)/python -m benchmarks.explanations
	$(BIN)/python -m benchmarks.blocks --data $(DATA)
	$(BIN)/python -m benchmarks.equations
	$(BIN)/python -m benchmarks.stars --data $(DATA)
	$(BIN)/python -m benchmarks.new_series --data $(DATA)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: setup.cfg constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

# Each lower bound of setup.cfg becomes a pin.
$(OLDEST)/.installed: setup.cfg
	$(PYTHON) -m venv $(OLDEST)
	sed -nE 's/^ +([a-z0-9-]+)(\[.*\])?>=([0-9.]+).*/\1==\3/p' setup.cfg > $(OLDEST)/constraints.txt
	$(OLDEST)/bin/python -m pip install --quiet --constraint $(OLDEST)/constraints.txt --editable '.[test]'
	touch $@

$(VENV)/.installed-%: setup.cfg constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[$*]'
	touch $@ $(VENV)/.installed
