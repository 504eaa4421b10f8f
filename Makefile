# Each target installs what it needs into .venv, which it makes on first use.
PYTHON ?= python3
BIN := .venv/bin
# NVRTC and CuPy have wheels for Linux only among the systems that run make.
TEST_EXTRAS := test$(if $(filter Linux,$(shell uname -s)),+test-cuda)
COMMA := ,
CUDA ?= 12

.PHONY: run test lint bench gpu notebooks docs
run: .venv/has-notebook
	$(BIN)/jupyter lab notebooks/1-tour.ipynb $(if $(filter 0,$(shell id -u)),--allow-root) $(ARGS)

test: .venv/has-$(TEST_EXTRAS)
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	@echo "The source has $$(find semiring_dsl -name '*.py' -o -name '*.cu' | xargs cat | wc -l) lines."

bench: .venv/has-bench
	$(BIN)/python -m benchmarks $(ARGS)

notebooks: .venv/has-notebook
	$(BIN)/python notebooks/refresh.py

docs: .venv/has-docs
	$(BIN)/mkdocs build --quiet

gpu: .venv/has-cuda$(CUDA)
	$(BIN)/python -m benchmarks gpu

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$(subst +,$(COMMA),$*)]"
	touch $@
