PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
READY := .venv/.ready

.PHONY: report published test lint bench docs install lock

report: $(READY)
	$(BIN)/snakemake --cores $(CORES)

published: $(READY)
	$(BIN)/snakemake --cores $(CORES) --directory published --configfile config/published.yaml
	$(BIN)/python docs/published.py published

test: $(READY)
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

bench: $(READY)
	$(BIN)/python -m benchmarks $(PARTS)

docs: $(READY)
	$(BIN)/python docs/update.py

install: $(READY)

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "stressfit needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	$(BIN)/python -m compileall -q --invalidation-mode checked-hash "$(CURDIR)/pipeline"
	touch $@

# Pins the newest versions that pyproject.toml allows.
lock:
	env=$$(mktemp -d) && $(PYTHON) -m venv $$env && $$env/bin/python -m pip install --quiet --editable '.[dev]' \
		&& $$env/bin/python -m pip freeze --exclude-editable > requirements.txt && rm -r $$env
