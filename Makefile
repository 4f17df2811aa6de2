# Every target sets up what it needs, in .venv. PYTHON must be 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
PYTEST := $(BIN)/pytest --numprocesses auto --dist loadgroup
DEMO := build/demo

.PHONY: demo test test-slow lint bench paper clean

demo: $(VENV)/has-hmmc
	@mkdir -p $(DEMO)
	$(BIN)/hmmc compile cpg_island -o $(DEMO)
	$(BIN)/hmmc train cpg_island examples/AF129756.fa.gz --only 'sea_*' -o $(DEMO)/trained.xml
	$(BIN)/hmmc decode $(DEMO)/trained.xml examples/AF129756.fa.gz --label island -o $(DEMO)/islands.bed
	@$(BIN)/python examples/island_summary.py examples/AF129756.fa.gz $(DEMO)/islands.bed

test: $(VENV)/has-dev
	$(PYTEST) -m 'not slow' $(TESTS)

test-slow: $(VENV)/has-dev
	$(PYTEST) -m slow $(TESTS)

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports --no-cache

bench: $(VENV)/has-bench
	$(BIN)/python benchmarks/all.py $(BENCHMARKS)

paper: $(VENV)/has-plot
	$(BIN)/python benchmarks/paper.py

clean:
	rm -rf $(VENV) build

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-hmmc: pyproject.toml | $(BIN)/python
	$(PIP) --editable .
	@touch $@

$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(PIP) --editable '.[$*]'
	@touch $@ $(VENV)/has-hmmc
