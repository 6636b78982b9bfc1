# `make` rebuilds everything. docs/workflow.md lists the other targets.

PYTHON ?= python3
# More jobs than cores would only push one another out of the processor's cache.
CORES ?= $(shell getconf _NPROCESSORS_ONLN | awk '{ print ($$1 < 8 ? $$1 : 8) }')
# More arguments for Snakemake, such as ARGS="--config seed_shift=1000000".
ARGS ?=
# An archive may bundle its wheels. WHEELHOUSE= ignores them.
WHEELHOUSE ?= $(wildcard wheels)

VENV_PYTHON := .venv/bin/python
SNAKEMAKE := $(VENV_PYTHON) -m snakemake --cores $(CORES)
# Twice quiet is errors only.
PIP_INSTALL := -m pip install --quiet --quiet
# Stamps: what a replicator needs, and the tools that other targets add to it.
READY := .venv/ready
DEV := .venv/ready-dev
DOCS := .venv/ready-docs
JUPYTER := .venv/ready-jupyter
OLDEST := .venv/oldest/ready

MAKEFLAGS += --no-print-directory
.PHONY: all quick notebooks test check lint docs picture other-seeds r r-package test-r-package archive \
	verify benchmark setup install test-oldest lock check-lock clean

all: $(READY)
	$(SNAKEMAKE) $(ARGS)

quick: $(READY)
	$(SNAKEMAKE) --configfile workflow/config/quick.yaml $(ARGS)

# On the PATH, so that the kernel called python3 is this environment's.
notebooks: $(JUPYTER)
	PATH="$(CURDIR)/.venv/bin:$$PATH" $(VENV_PYTHON) -m jupyterlab \
		$(if $(wildcard results/notebooks),--LabApp.default_url=/lab/tree/results/notebooks) $(ARGS)

test: $(DEV)
	$(VENV_PYTHON) -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(PYTEST_ARGS)

# The library's tests with every dependency at its lower bound. Needs Python 3.11.
test-oldest: $(OLDEST)
	.venv/oldest/bin/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile \
		-m 'not (results or workflow)' --ignore=src/momentlab/studies --ignore=tests/workflow $(PYTEST_ARGS)

# The full results against the papers and the project's targets.
check: all $(DEV)
	$(VENV_PYTHON) -m pytest -m results

lint: $(DEV)
	$(VENV_PYTHON) -m ruff check .
	$(VENV_PYTHON) -m ruff format --check .
	$(VENV_PYTHON) -m mypy
	.venv/bin/snakefmt --check Snakefile workflow

# The guides' plots use data sets that the tests' packages ship.
docs: $(DOCS) $(DEV)
	$(VENV_PYTHON) -m sphinx -W --keep-going -q -d .venv/doctrees docs site

# The README's picture.
picture: $(READY)
	$(SNAKEMAKE) results/figures/findings_gmm.png
	cp results/figures/findings_gmm.png docs/main-finding.png

# The record that the report and the tables of claims read, and then those again.
other-seeds: $(READY)
	$(SNAKEMAKE) other_seeds
	cp results/tables/other_seeds.csv paper/other-seeds.csv
	$(SNAKEMAKE)

r: $(READY)
	$(VENV_PYTHON) envs/setup_r.py $(ARGS)

r-package: $(READY)
	Rscript r/tools/install.R

# R CMD check, which fails here on a warning too.
test-r-package: $(READY)
	rm -rf .venv/r-check && mkdir .venv/r-check
	cd .venv/r-check && R CMD build ../../r && \
		RETICULATE_PYTHON="$(CURDIR)/$(VENV_PYTHON)" R CMD check --no-manual momentlab_*.tar.gz
	! grep WARNING .venv/r-check/momentlab.Rcheck/00check.log

# WHEELS=1 bundles every dependency, for a rebuild with no network.
archive: $(READY)
	$(SNAKEMAKE) $(if $(filter-out 0,$(WHEELS)),archive_with_wheels,archive) $(ARGS)

verify: $(READY)
	$(VENV_PYTHON) -m momentlab.studies.archive.verify --cores $(CORES) \
		$(if $(TOLERANCE),--tolerance $(TOLERANCE))

benchmark: $(DEV)
	$(VENV_PYTHON) -m benchmarks $(ARGS)

setup: $(READY)

$(READY): envs/requirements.txt pyproject.toml
	@$(PYTHON) envs/check_python.py
	test -x .venv/bin/pip || $(PYTHON) -m venv .venv
	@$(MAKE) install PYTHON=$(VENV_PYTHON)
	@touch $@

# An archive's wheels include those of the tests, which are then installed already.
.venv/ready-%: envs/requirements-%.txt $(READY)
	$(VENV_PYTHON) $(PIP_INSTALL) --no-deps --require-hashes --requirement $<
	@touch $@

$(OLDEST): envs/requirements-oldest.txt
	$(PYTHON) -m venv --clear .venv/oldest
	.venv/oldest/bin/python $(PIP_INSTALL) --no-deps --require-hashes --requirement $<
	.venv/oldest/bin/python $(PIP_INSTALL) --no-index --no-deps --no-build-isolation --editable .
	@touch $@

# Into the environment of PYTHON, such as an active conda one.
install:
ifeq ($(WHEELHOUSE),)
	$(PYTHON) $(PIP_INSTALL) --no-compile --require-hashes --requirement envs/requirements.txt
else
	$(PYTHON) $(PIP_INSTALL) --no-compile --no-index --no-deps $(WHEELHOUSE)/*.whl
endif
	$(PYTHON) $(PIP_INSTALL) --no-index --no-deps --no-build-isolation --editable .
	$(PYTHON) envs/precompile.py

# Versions that are locked stay, unless ARGS=--upgrade.
lock: $(DEV)
	$(VENV_PYTHON) envs/lock.py $(ARGS)

check-lock: $(DEV)
	$(VENV_PYTHON) envs/lock.py --check

clean:
	rm -rf results verification site .snakemake
