# Every target sets up the virtual environment that it needs.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
BENCH := .venv-bench/bin
DEEPWAVE := .venv-deepwave/bin

.PHONY: demo serve test test-slow test-browser test-wheel test-windows test-image lint regression paper bench bench-deepwave soak pins

demo: $(READY)
	$(BIN)/python -m service.demo

serve: $(READY)
	$(BIN)/carleman serve

test: $(READY)
	$(BIN)/pytest -n 2 -m "not slow and not browser"

test-slow: $(READY)
	$(BIN)/pytest -n 2 --dist worksteal -m "slow and not browser"

test-browser: $(READY)
	$(BIN)/pytest -n 2 --dist loadfile -m browser

test-wheel: $(READY)
	bash .ci/wheel

test-windows: $(READY)
	$(BIN)/uv pip compile --quiet --python $(BIN)/python --python-platform windows \
		--only-binary :all: --constraint constraints.txt pyproject.toml > /dev/null
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/windows --follow-imports silent \
		--package carleman_engine --package service.cli --module service.client

test-image: $(READY)
	bash .ci/image

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

regression: $(READY)
	$(BIN)/python -m benchmarks.regression

paper: $(READY)
	$(BIN)/python -m benchmarks.paper

bench: $(READY) .venv-bench/.installed
	$(BIN)/python -m benchmarks.round_trip
	$(BENCH)/python -m benchmarks.wave_kernel
	$(BENCH)/python -m benchmarks.least_squares

bench-deepwave: .venv-deepwave/.installed
	$(DEEPWAVE)/python -m benchmarks.point_sources

soak: $(READY)
	$(BIN)/python -m benchmarks.soak

# Resolve every dependency afresh, and pin the outcome.
pins:
	$(PYTHON) -m venv --clear .venv-pins
	.venv-pins/bin/pip install --quiet --editable ".[dev]"
	.venv-pins/bin/pip freeze --exclude-editable > constraints.txt
	rm -r .venv-pins

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "carleman needs Python 3.11 or newer: run make with PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

.venv-bench/.installed: benchmarks/devito-requirements.txt
	$(PYTHON) -m venv .venv-bench
	$(BENCH)/pip install --quiet --requirement $<
	touch $@

.venv-deepwave/.installed: benchmarks/deepwave-requirements.txt constraints.txt
	$(PYTHON) -m venv .venv-deepwave
	$(DEEPWAVE)/pip install --quiet --constraint constraints.txt --requirement $<
	touch $@
