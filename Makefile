PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test lint bench screenshots dist bundle check-wheel clean

run: $(VENV)/.installed
	$(BIN)/phylograft demo

test: $(VENV)/.installed-dev
	QT_QPA_PLATFORM=offscreen $(BIN)/pytest -q -n 2 --dist loadfile

lint: $(VENV)/.installed-dev build/typing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=build/typing $(BIN)/lint-imports

bench: $(VENV)/.installed-dev
	$(BIN)/python -m tests.benchmarks $(ONLY)

screenshots: $(VENV)/.installed-dev
	$(BIN)/python -m tests.gui.screenshots docs/images

dist: $(VENV)/.installed-dev
	rm -rf dist/*.whl dist/*.tar.gz *.egg-info
	$(BIN)/python -m build

check-wheel: $(VENV)/.installed-dev
	$(BIN)/python packaging/check.py wheel

# In an environment of its own, so that the bundle holds only what the wheel needs.
bundle: dist
	$(PYTHON) -m venv --clear build/bundling
	build/bundling/bin/python -m pip install --quiet --disable-pip-version-check "$$(ls dist/*.whl)[bundle]"
	build/bundling/bin/pyinstaller --noconfirm --log-level WARN --workpath build/bundle packaging/phylograft.spec

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Phylograft needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	$(BIN)/python -m compileall -q engine gui
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[test,lint]'
	touch $@ $(VENV)/.installed

build/typing:
	mkdir -p $@/phylograft
	for part in engine gui resources; do ln -s ../../../$$part $@/phylograft/$$part; done

clean:
	rm -rf $(VENV) build dist *.egg-info
