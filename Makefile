# Each target sets up what it needs in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: bench parity bench-fleet demo test test-slow test-all soak lint types clean

demo: $(VENV)/.demo
	$(BIN)/feedercast demo $(DATA) $(FLAGS)

test: $(VENV)/.installed
	$(BIN)/pytest -n 2 -m "not slow" $(FLAGS)

test-slow: $(VENV)/.installed
	$(BIN)/pytest -n 2 -m slow $(FLAGS)

test-all: test test-slow

soak: $(VENV)/.installed
	SOAK=1 $(BIN)/pytest -s tests/edge/daemon/test_soak.py tests/edge/daemon/test_model.py

bench: $(VENV)/.installed
	$(BIN)/python -m feedercast.tools.bench speed $(FLAGS)

parity: $(VENV)/.installed
	LONG=1 $(BIN)/pytest tests/firmware_bridge
	$(BIN)/python -m feedercast.tools.bench parity compact ram cortex-m4 $(FLAGS)

bench-fleet: $(VENV)/.installed
	$(BIN)/python -m feedercast.tools.bench.fleet $(FLAGS)

lint: $(VENV)/.installed types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow setuptools' package-dir, so it reads a tree of links in the installed shape.
types: $(VENV)/.installed
	mkdir -p build/types/feedercast
	ln -sf $(addprefix $(CURDIR)/,$(wildcard api/*.py) edge firmware_bridge kernels tools) build/types/feedercast/
	MYPYPATH=build/types $(BIN)/mypy -p feedercast

clean:
	rm -rf build dist *.egg-info $(VENV)

$(VENV)/.demo: pyproject.toml
	@echo "Installing into $(VENV); this happens once."
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[demo]'
	touch $@

$(VENV)/.installed: pyproject.toml $(shell find firmware_bridge -name '*.[ch]') \
		$(shell find kernels tools/firmware/translator -name '*.py')
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
