# Every target makes .venv first if it is missing. That needs only Python 3.11 or later, with venv.
PYTHON ?= python3
BIN := .venv/bin
PIP_INSTALL := -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
INSTALLED := .venv/.installed
# pip would take one core for this, and include the libraries' own tests.
BYTECODE := $(BIN)/python -m compileall -qq -j 0 -x '/tests/'
# Two workers fill two cores, so the threads of BLAS would only wait for each other.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2
PLUGINS := .venv/cluster
SLURM_PACKAGES := slurmctld slurmd slurm-client munge iproute2
AS_ROOT := $(if $(filter 0,$(shell id -u)),,sudo)

export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: install convergence test test-slow test-long lint docs bench validation test-cluster test-install
.DELETE_ON_ERROR:

install: $(INSTALLED)

convergence: $(INSTALLED)
	$(BIN)/snakemake --cores all convergence

test: $(INSTALLED)
	$(BIN)/slar compile
	$(PYTEST) --dist loadfile

test-slow: .venv/.viewer
	$(BIN)/slar compile
	$(PYTEST) -m "slow and not long"

test-long: $(INSTALLED)
	$(BIN)/slar compile
	$(PYTEST) -m long

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow examples
	$(BIN)/snakemake --lint

# The manual as a site, which opens at site/index.html
docs: .venv/.docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs . site

# LONG=1 adds the long 3D3V runs.
bench: .venv/.bench
	$(BIN)/slar compile
	$(BIN)/python -m benchmarks $(if $(filter 1,$(LONG)),--long)

# The figures and tables of docs/validation.md, and the README's. Runs have one thread, so costs compare.
STUDY := $(BIN)/snakemake --cores all
AT_FULL_SIZE := --config scale=paper threads=1
validation: test-long
	$(STUDY) landau two_stream convergence scaling $(AT_FULL_SIZE)
	$(STUDY) trees $(AT_FULL_SIZE) 'set={n: 48, t_end: 12}'
	$(STUDY) mass_ratio collision_rate
	$(STUDY) scaling --config method=paper 'set={t_end: 0.15}' folder=published
	$(STUDY) tables refinement headline theory --configfile docs/validation/studies.yaml
	$(BIN)/python docs/validation/published.py
	$(BIN)/python docs/validation/collect.py
	$(BIN)/python docs/validation/estimates.py
	$(BIN)/python docs/validation/examples.py
	$(BIN)/python docs/validation/coupled.py
	$(BIN)/python docs/validation/walls.py
	$(BIN)/python docs/gallery.py

# Needs Debian or Ubuntu, and root for the packages and the private network.
test-cluster: $(PLUGINS)/.installed
	dpkg --status $(SLURM_PACKAGES) > /dev/null 2>&1 || { $(AS_ROOT) apt-get update -qq && \
		$(AS_ROOT) env DEBIAN_FRONTEND=noninteractive \
		apt-get install -qq --no-install-recommends $(SLURM_PACKAGES); }
	$(AS_ROOT) bash tests/cluster/with_slurm.sh \
		$(PLUGINS)/bin/python -m pytest -p no:cacheprovider -m cluster tests/cluster

# Installs the committed state of the repository, so commit first.
test-install: $(INSTALLED)
	$(PYTEST) -m install tests/install

$(INSTALLED): pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python $(PIP_INSTALL) --no-compile --editable ".[dev]"
	-$(BYTECODE) slar .venv/lib
	touch $@

.venv/.bench .venv/.docs .venv/.viewer: .venv/.%: $(INSTALLED)
	$(BIN)/python $(PIP_INSTALL) --editable ".[$*]"
	touch $@

# .venv's packages plus the executor plugins. They stay out of .venv itself, because the Slurm
# plugin looks for a controller whenever Snakemake starts.
$(PLUGINS)/.installed: $(INSTALLED)
	$(BIN)/python -m venv --clear --without-pip $(PLUGINS)
	$(BIN)/python -c "import site; print(f'import site; site.addsitedir({site.getsitepackages()[0]!r})')" \
		> "$$($(PLUGINS)/bin/python -c 'import site; print(site.getsitepackages()[0])')/base.pth"
	$(PLUGINS)/bin/python $(PIP_INSTALL) \
		snakemake-executor-plugin-slurm snakemake-executor-plugin-cluster-generic
	touch $@
