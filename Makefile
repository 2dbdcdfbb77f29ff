# Each target makes the virtual environment that it needs, from tools/locks/.
PYTHON ?= python3
RUN := .venvs/run/bin
DEV := .venvs/dev/bin

.PHONY: run test thorough offline lowest lint lab docs export outputs studies bench lock

run: .venvs/run/ready  ## Find the edges of the Sachs table, print them, save sachs.png
	$(RUN)/gcovnb discover sachs --plot sachs.png

test: lint  ## Every check, every notebook, the tests, and the site
	OPENBLAS_NUM_THREADS=1 $(DEV)/pytest -n auto --maxprocesses 4 --dist loadgroup

thorough: lint  ## The same, with the long sweeps whole
	OPENBLAS_NUM_THREADS=1 $(DEV)/pytest -n auto --maxprocesses 4 --dist loadgroup --thorough

# No request can be sent through a proxy without a host, and the download cache is empty.
offline: .venvs/dev/ready  ## The tests that need downloads, without them: each must skip or pass
	env -u CI -u GCOVNB_DATA no_proxy= NO_PROXY= https_proxy=http:// HTTPS_PROXY=http:// \
		XDG_CACHE_HOME=$(CURDIR)/.venvs/no-cache $(DEV)/pytest -n auto --maxprocesses 4 -m downloads

lowest: .venvs/lowest/ready  ## Every notebook and test, on the oldest versions allowed (Python 3.11)
	OPENBLAS_NUM_THREADS=1 .venvs/lowest/bin/pytest -n auto --maxprocesses 4 --dist loadgroup

lint: .venvs/dev/ready  ## Style, types, layering, and generated files against notebooks
	$(DEV)/ruff check .
	$(DEV)/ruff format --check .
	$(DEV)/mypy
	$(DEV)/lint-imports
	$(DEV)/python tools/export.py --check

lab: .venvs/dev/ready  ## JupyterLab, on the start page
	$(DEV)/jupyter lab nbs/index.ipynb

docs: .venvs/dev/ready  ## The site, in _docs/
	$(DEV)/python tools/docs.py

export: .venvs/dev/ready  ## Notebooks to modules and README.md
	$(DEV)/python tools/export.py

outputs: .venvs/dev/ready  ## Run the notebooks NB (default: all) and store their outputs
	$(DEV)/python tools/notebooks.py $(NB)

studies: .venvs/dev/ready  ## Run the studies NB (default: all) at the papers' size; store the figures
	GCOVNB_FULL=1 $(DEV)/python tools/notebooks.py $(or $(NB),nbs/studies/*.ipynb)

bench: .venvs/dev/ready  ## Time gcovnb beside its peers
	$(DEV)/pip install -q -c tools/locks/dev.txt -r benchmarks/peers.txt
	$(DEV)/python benchmarks/run.py $(SUITE)

lock: .venvs/dev/ready  ## Lock the requirements of settings.ini again
	$(DEV)/pip install -q uv
	$(DEV)/python tools/lock.py

.venvs/%/ready: tools/locks/%.txt settings.ini
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gcovnb needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/pip install -q -r $<
	$(@D)/bin/pip install -q --no-deps -e .
	touch $@
