# Each target sets up what it needs in .venv. Pass options as in: make run ARGS="--days 2"
VENV := .venv
BIN := $(VENV)/bin

.PHONY: run test lint benchmark

run: $(VENV)/.has-run
	$(BIN)/python run_cosim.py $(ARGS)

test: $(VENV)/.has-dev
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile $(ARGS)

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/.has-benchmark
	$(BIN)/python benchmarks/peers.py $(ARGS)

$(VENV)/.has-run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$*]"
	@touch $@

$(BIN)/pip:
	@for python in $(PYTHON) python3 python3.12 python3.13 python3.14 \
			$(wildcard $(HOME)/.pyenv/versions/3.1[2-9]*/bin/python); do \
		if $$python -c 'import sys; sys.exit(sys.version_info < (3, 12))' 2>/dev/null; then \
			$$python -m venv $(VENV) && exit 0; \
		fi; \
	done; \
	if command -v uv >/dev/null; then uv venv --seed --python 3.12 $(VENV) && exit 0; fi; \
	echo "vppcosim needs Python 3.12 or later with venv. Install it, or name it: make PYTHON=..." >&2; \
	exit 1
