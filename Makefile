# Every target builds .venv first, so each works on a fresh clone. PYTHON must be 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal
EXPERIMENTS := $(filter-out uncertain,$(basename $(notdir $(wildcard configs/*.yaml))))
SOURCES := $(shell find roboadvise_cli -name '*.py' -not -path '*/__pycache__/*')

.PHONY: reproduce install test test-slow lint bench coverage schema clean uncertain sensitivity $(EXPERIMENTS)

reproduce: .venv/.user
	$(BIN)/roboadvise reproduce

install: .venv/.user

test: .venv/.developer
	$(PYTEST) -m 'not slow'

test-slow: .venv/.developer
	$(PYTEST) -m slow

lint: .venv/.developer
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/.developer
	$(BIN)/python -m benchmarks

coverage: .venv/.user
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.coverage

schema: .venv/.user
	$(BIN)/roboadvise schema > docs/config.schema.json

# `make advisors` runs configs/advisors.yaml, if it or the code has changed since the last run.
$(EXPERIMENTS): %: results/%/manifest.json

results/%/manifest.json: configs/%.yaml $(SOURCES) .venv/.user
	$(BIN)/roboadvise run $<

uncertain sensitivity: results/uncertain_sensitivity.json

results/uncertain_sensitivity.json: configs/uncertain.yaml $(SOURCES) .venv/.user
	$(BIN)/roboadvise sensitivity $<

# Results and checkpoints are never removed.
clean:
	rm -rf .venv dist .hypothesis .mypy_cache .pytest_cache .ruff_cache
	find roboadvise_cli tests benchmarks -name __pycache__ -prune -exec rm -rf {} +

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.user: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable '.[calibrate]'
	$(BIN)/python -m compileall -q roboadvise_cli
	touch $@

.venv/.developer: .venv/.user
	$(BIN)/python -m pip install --quiet --editable '.[calibrate,cluster,rl,dev]'
	touch $@
