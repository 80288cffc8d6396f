# make paper [RUNS=1000] [OUT=.] [JOBS=n] [SCHEDULER=address] [SOLVER=name]   regenerate the paper
# make solvers [OUT=.] [JOBS=n]   cross-check the three solvers; it is slow
# make bench [ONLY="solver plans …"] [SEEDS=20] [LAKE=file]   docs/performance.md lists the parts
# make notebooks [ONLY="01 A"]   refresh the committed output      make book   into build/book/
# make handouts   the lessons without answers, into build/handouts/
# make test [TESTS=path]   make test-slow   make lab   make lint   make pins
# Each builds .venv first if it is missing or stale; PYTHON=path chooses the interpreter, and
# FROM_SOURCE=1 tries the install even where packages have no wheels.

RUNS = 1000
OUT = .
JOBS =
SCHEDULER =
SOLVER =
TESTS =
PYTHON =
FROM_SOURCE =
ONLY =
SEEDS = 20
LAKE = ../shared/areas/lake_sihl.geojson

# Handed to the shell as variables, so that no character in them is read as a command.
override RUNS := $(value RUNS)
override OUT := $(value OUT)
override JOBS := $(value JOBS)
override SCHEDULER := $(value SCHEDULER)
override SOLVER := $(value SOLVER)
override PYTHON := $(value PYTHON)
override ONLY := $(value ONLY)
override SEEDS := $(value SEEDS)
override LAKE := $(value LAKE)
export RUNS OUT JOBS SCHEDULER SOLVER PYTHON FROM_SOURCE ONLY SEEDS LAKE
# Packages are compiled as they are first imported; without this, at every import.
unexport PYTHONDONTWRITEBYTECODE

BIN = .venv/bin
PIP = $(BIN)/python -m pip --disable-pip-version-check
PYTEST = $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder
NEW_ENOUGH = -c 'import sys; sys.exit(sys.version_info < (3, 11))'
SCRIPTS = --config mcmlib/show/live/deno.json mcmlib/show/live docs/book/static
PREFLIGHT = .ci/preflight.py
# The folder counts too: a moved checkout's environment still points at the old one.
FINGERPRINT = { pwd -P; cat requirements.txt pyproject.toml; } | cksum

.PHONY: paper solvers notebooks book handouts test test-slow lab bench lint pins environment

paper: environment
	@$(BIN)/mcm paper --runs="$$RUNS" $${JOBS:+--jobs="$$JOBS"} \
		$${SCHEDULER:+--scheduler="$$SCHEDULER"} $${SOLVER:+--solver="$$SOLVER"} -- "$${OUT:-.}"

solvers: environment
	@$(BIN)/python -m mcmlib.study.solvers $${JOBS:+--jobs="$$JOBS"} -- "$${OUT:-.}"

notebooks: environment
	$(BIN)/python docs/book/refresh.py --only="$$ONLY"

book: environment
	$(BIN)/python docs/book/build.py

handouts: environment
	$(BIN)/python docs/book/handouts.py

# Tests that are named all run, slow or not.
test: environment
	$(PYTEST) $(if $(TESTS),$(TESTS),-m "not slow")

test-slow: environment
	$(PYTEST) -m slow $(TESTS)

lab: environment
	PATH="$$PWD/$(BIN):$$PATH" JUPYTER_PREFER_ENV_PATH=1 $(BIN)/python -m jupyterlab notebooks

bench: environment
	$(BIN)/python -m tests.bench --only="$$ONLY" --seeds="$$SEEDS" --lake="$$LAKE"

lint: environment
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy
	DENO_NO_UPDATE_CHECK=1 $(BIN)/deno lint $(SCRIPTS)
	DENO_NO_UPDATE_CHECK=1 $(BIN)/deno fmt --check $(SCRIPTS)
	$(BIN)/python -c 'from importlinter.cli import lint_imports_command as lint; lint()' --no-cache

# Follows pyproject.toml and keeps the versions it can; `make pins UPGRADE=--upgrade` moves them all.
pins: environment
	$(PIP) install --quiet uv
	$(BIN)/python -m uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-annotate --custom-compile-command 'make pins' --quiet $(UPGRADE) -o requirements.txt

# With the user's own settings, pip would install elsewhere, or skip what PYTHONPATH already holds.
# The checkout is linked by a relative path: Python reads that file in the locale's encoding, and
# would not start at all under an ASCII locale if the path had an accent.
environment:
	@set -e; \
	unset PYTHONPATH PYTHONHOME PIP_TARGET PIP_PREFIX PIP_ROOT; export PIP_USER=0; \
	if ! $(BIN)/python $(NEW_ENOUGH) 2>/dev/null || [ ! -e $(BIN)/pip ]; then \
		if [ -n "$$PYTHON" ]; then set -- "$$PYTHON"; \
		else set -- python3 python3.14 python3.13 python3.12 python3.11 python; fi; \
		found=; \
		for python in "$$@"; do \
			"$$python" $(NEW_ENOUGH) 2>/dev/null || continue; \
			found=$${found:-$$python}; \
			"$$python" $(PREFLIGHT) 2>/dev/null && found=$$python && break; \
		done; \
		if [ -z "$$found" ]; then \
			echo "mcmlib needs Python 3.11 or newer, and found none as: $$*." >&2; \
			echo "Install one, or name it: make PYTHON=/path/to/python3.11" >&2; \
			exit 1; \
		fi; \
		[ -n "$$FROM_SOURCE" ] || "$$found" $(PREFLIGHT); \
		"$$found" -m venv --clear .venv; \
	fi; \
	if [ "$$($(FINGERPRINT))" != "$$(cat .venv/fingerprint 2>/dev/null)" ]; then \
		echo "Installing the pinned packages into .venv; the first time takes a minute or two."; \
		$(PIP) install --quiet --no-compile --no-deps --requirement requirements.txt || { \
			echo "The install failed. It needs the network; docs/install.md has the rest." >&2; \
			exit 1; \
		}; \
		$(PIP) install --quiet --no-deps --editable .; \
		for link in .venv/lib/python*/site-packages/*mcmlib*.pth; do \
			[ -e "$$link" ] || { \
				echo "pip installed outside .venv. Take target or prefix out of pip.conf." >&2; \
				exit 1; \
			}; \
			echo ../../../.. > "$$link"; \
		done; \
		$(FINGERPRINT) > .venv/fingerprint; \
	fi
