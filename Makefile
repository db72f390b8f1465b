# Every target sets up the environment that it needs. `make` alone lists them.
PYTHON ?= python3
BIN := .venv/bin
DEV := .venv/.installed
LAB := .venv/.lab-installed
RUNTIME := .venv-demo/.installed
METADATA := pyproject.toml settings.ini setup.py

# "compat" puts the checkout on the path, so that nbdev finds tools/ too.
INSTALL := -m pip install --quiet --no-compile --config-settings editable_mode=compat --editable
# The tests fill the cores with processes, so each process gets one BLAS thread.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 8 --dist loadgroup

# pip compiles nothing, so Python must keep the bytecode of what it imports, or every process pays again.
unexport PYTHONPATH PYTHONHOME PYTHONDONTWRITEBYTECODE

.PHONY: help demo test test-slow lint export docs preview lab bench clean

help:
	@sed -n 's/^\([a-z-]*\):.*## /make \1|/p' Makefile | awk -F'|' '{printf "%-16s%s\n", $$1, $$2}'

demo: $(RUNTIME) ## Recover two folded signals, and draw them in build/demo.png
	@mkdir -p build
	.venv-demo/bin/modulo demo --plot build/demo.png

test: $(DEV) ## Run every notebook, tests/, the checks of `make lint` and the site's checks
	$(PYTEST) $(ARGS)

test-slow: $(DEV) ## Run the long simulations and the clean installations
	$(PYTEST) -m slow $(ARGS)

lint: $(DEV) ## Run ruff and mypy, and look for stale or unclean files
	$(PYTEST) tests/test_checkout.py

export: $(DEV) ## Format and clean the notebooks, then write the modules and the README from them
	$(BIN)/ruff check --quiet --fix --select I
	$(BIN)/ruff format --quiet
	$(BIN)/python -m tools.generate

docs: $(DEV) ## Build the site in _docs/ with Quarto, and check its links
	$(BIN)/python -m tools.site docs $(ARGS)

preview: $(DEV) ## Open the site in a browser, and rebuild a page when its notebook is saved
	$(BIN)/python -m tools.site preview $(ARGS)

# Jupyter takes the kernel of .venv before any of the user's, and shell cells find `modulo`.
lab: $(LAB) ## Open the notebooks in JupyterLab
	PATH="$(CURDIR)/$(BIN):$$PATH" JUPYTER_PREFER_ENV_PATH=1 $(BIN)/jupyter-lab nbs/index.ipynb $(ARGS)

bench: $(DEV) ## Measure time and memory beside the peers
	$(BIN)/python -m tools.bench $(ARGS)

clean: ## Remove the environments and everything built
	rm -rf .venv .venv-demo .venv-quarto _docs _proc nbs/mathjax nbs/reference nbs/sidebar.yml build dist *.egg-info

$(DEV): $(METADATA)
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python $(INSTALL) ".[dev,docs,bench,dask,hdf5,netcdf,nifti,tiff,xarray,xlsx]"
	@touch $@

$(LAB): $(DEV)
	$(BIN)/python $(INSTALL) ".[lab]"
	@touch $@

$(RUNTIME): $(METADATA)
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python $(INSTALL) .
	@touch $@
