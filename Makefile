PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FOLDERS := app core evaluate formats forward scenarios simulator
# The strict editable mode links each file, so a new file needs a new installation.
LAYOUT := $(shell find $(FOLDERS) -type f -not -path '*/__pycache__/*' | sort | cksum | cut -d' ' -f1)
INSTALL := $(BIN)/python -m pip install --quiet --config-settings editable_mode=strict --editable
# Many tests start a process, which would compile the package anew.
unexport PYTHONDONTWRITEBYTECODE
# The tests already have a process on each core.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal

.PHONY: demo test test-slow lint docs benchmark clean

demo: $(VENV)/core-$(LAYOUT)
	$(BIN)/eegtwin demo --overwrite

test: $(VENV)/test-$(LAYOUT)
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/test-$(LAYOUT)
	$(PYTEST) -m slow

lint: $(VENV)/lint-$(LAYOUT)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p eegtwin
	$(BIN)/lint-imports

docs: $(VENV)/docs-$(LAYOUT)
	$(BIN)/python docs/build_site.py

benchmark: $(VENV)/test-$(LAYOUT)
	$(BIN)/python benchmarks/speed.py

clean:
	rm -rf $(VENV) build *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/core-$(LAYOUT): pyproject.toml | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/test-$(LAYOUT) $(VENV)/lint-$(LAYOUT) $(VENV)/docs-$(LAYOUT): $(VENV)/%-$(LAYOUT): pyproject.toml | $(BIN)/python
	$(INSTALL) ".[$*]"
	touch $@
