# `make` rebuilds everything. The README lists the other targets.

PYTHON ?= python3
CORES ?= 8
# More arguments for Snakemake, such as ARGS="--config seed_shift=1000000".
ARGS ?=
# An archive may bundle its wheels. WHEELHOUSE= ignores them.
WHEELHOUSE ?= $(wildcard wheels)

VENV_PYTHON := .venv/bin/python
READY := .venv/ready
SNAKEMAKE := $(VENV_PYTHON) -m snakemake --cores $(CORES)

.PHONY: all quick test check lint r archive verify benchmark setup install lock clean

all: $(READY)
	$(SNAKEMAKE) $(ARGS)

quick: $(READY)
	$(SNAKEMAKE) --configfile workflow/config/quick.yaml $(ARGS)

test: $(READY)
	$(VENV_PYTHON) -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(PYTEST_ARGS)

# The full results against the papers and the project's targets.
check: all
	$(VENV_PYTHON) -m pytest -m results

lint: $(READY)
	$(VENV_PYTHON) -m ruff check .
	$(VENV_PYTHON) -m ruff format --check .
	$(VENV_PYTHON) -m mypy
	.venv/bin/snakefmt --check Snakefile workflow
	$(VENV_PYTHON) -m snakemake --lint

r: $(READY)
	$(VENV_PYTHON) envs/setup_r.py

# WHEELS=1 bundles every dependency, for a rebuild with no network.
archive: $(READY)
	$(SNAKEMAKE) $(if $(filter-out 0,$(WHEELS)),archive_with_wheels,archive) $(ARGS)

verify: $(READY)
	$(VENV_PYTHON) -m momentlab.studies.archive.verify --cores $(CORES) \
		$(if $(TOLERANCE),--tolerance $(TOLERANCE))

benchmark: $(READY)
	$(VENV_PYTHON) -m benchmarks $(ARGS)

setup: $(READY)

$(READY): envs/requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	test -x .venv/bin/pip || $(PYTHON) -m venv .venv
	$(MAKE) install PYTHON=$(VENV_PYTHON)
	touch $@

# Into the environment of PYTHON, such as an active conda one.
install:
ifeq ($(WHEELHOUSE),)
	$(PYTHON) -m pip install --quiet --require-hashes --requirement envs/requirements.txt
else
	$(PYTHON) -m pip install --quiet --no-index --no-deps $(WHEELHOUSE)/*.whl
endif
	$(PYTHON) -m pip install --quiet --no-index --no-deps --no-build-isolation --editable .
	$(PYTHON) envs/precompile.py

# Needs uv. The header is left out because it would record the package index.
lock:
	uv pip compile pyproject.toml --extra workflow --extra dev --universal --python-version 3.11 \
		--generate-hashes --no-header --no-annotate --quiet --output-file envs/requirements.txt

clean:
	rm -rf results verification .snakemake
