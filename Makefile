# Each target sets up .venv from the pinned requirements first.
PYTHON ?= python3
CORES ?= all
WORKERS ?= auto
BENCHMARKS ?= blade driven planning loads design pod realise exports dmd ingest generator stream_function storm extremes dry_run study$(if $(shell command -v openfast), openfast turbine)
VENV := .venv
export PATH := $(CURDIR)/$(VENV)/bin:$(PATH)
INSTALL := $(VENV)/bin/python -m pip install --quiet --disable-pip-version-check --no-deps --no-compile
# pip would compile on one core. Some libraries hold files that are not meant to be compiled.
COMPILE_LIBRARIES := $(VENV)/bin/python -W ignore -m compileall -qq -j 0 -x "/tests?/" $(VENV)/lib || true

.PHONY: demo quick test docs pictures bench lint format reference lock bytecode

demo: $(VENV)/runtime bytecode
	@$(VENV)/bin/towerwake run --cores $(CORES) $$(test -t 2 || echo --quiet rules host)
	@test -t 2 || echo "Open results/report/index.html"

PYTEST := OMP_NUM_THREADS=1 $(VENV)/bin/pytest --numprocesses $(WORKERS) --maxprocesses 8 --dist worksteal

quick: $(VENV)/dev bytecode
	$(PYTEST) -m "not (workflow or reference or cluster or openfast)" $(TESTS)

test: $(VENV)/dev bytecode
	$(PYTEST) -rfEs $(TESTS)

docs: $(VENV)/dev
	$(VENV)/bin/sphinx-build --quiet --fail-on-warning --conf-dir docs/site --doctree-dir build/doctrees . build/site
	$(VENV)/bin/python tools/check_site.py build/site
	@echo "Open build/site/index.html"

# The tutorial's pictures need OpenFOAM, and the README's takes the design benchmark.
pictures: $(VENV)/dev
	rm -rf build/tutorial
	$(VENV)/bin/python tools/follow_tutorial.py build/tutorial
	FOLDER=build/design SEEDS=6 $(VENV)/bin/python benchmarks/design.py
	$(VENV)/bin/python tools/draw_pictures.py design build/design/results/report/index.html \
		tutorial-loads build/tutorial/study/1.html tutorial-resonance build/tutorial/study/2.html \
		tutorial-wake build/tutorial/study/3.html

bench: $(VENV)/bench bytecode
	set -e; for name in $(BENCHMARKS); do $(VENV)/bin/python benchmarks/$$name.py $(BENCH); done

lint: $(VENV)/dev docs
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports --no-cache --no-logo
	$(VENV)/bin/snakefmt --check Snakefile rules
	$(VENV)/bin/snakemake --lint

format: $(VENV)/dev
	$(VENV)/bin/ruff format .
	$(VENV)/bin/ruff check --fix .
	$(VENV)/bin/snakefmt Snakefile rules

reference: $(VENV)/runtime
	$(VENV)/bin/python -m towerwake.config.reference config
	$(VENV)/bin/python tools/rule_graph.py

# Every job is a new Python process, and may not be allowed to cache what it compiles.
bytecode: $(VENV)/runtime
	@$(VENV)/bin/python -m compileall -q workflow

$(VENV)/runtime: envs/requirements.txt pyproject.toml
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'towerwake needs Python 3.11 or newer: set PYTHON')"
	test -x $(VENV)/bin/pip || $(PYTHON) -m venv $(VENV)
	$(INSTALL) --requirement $<
	$(INSTALL) --no-build-isolation --editable .
	@$(COMPILE_LIBRARIES)
	touch $@

$(VENV)/dev: envs/requirements-dev.txt $(VENV)/runtime
	$(INSTALL) --requirement $<
	@$(COMPILE_LIBRARIES)
	touch $@

$(VENV)/bench: $(VENV)/dev
	$(INSTALL) --no-build-isolation modred==2.1.0
	touch $@

# Pins that still satisfy pyproject.toml are kept; add UPGRADE=--upgrade to raise them.
COMPILE := $(VENV)/bin/uv pip compile --quiet pyproject.toml --no-header --no-annotate --python-version 3.11 $(UPGRADE)
lock: $(VENV)/dev
	$(COMPILE) --all-extras --group test --group lint --group docs --group bench --group build -o envs/requirements-dev.txt
	$(COMPILE) --group build --constraint envs/requirements-dev.txt -o envs/requirements.txt
	sed "/- pip:/q" envs/conda.yaml > envs/conda.new
	sed "s/^/      - /" envs/requirements.txt >> envs/conda.new
	mv envs/conda.new envs/conda.yaml
