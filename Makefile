PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test lint check-wheel bench docs constraints

install: .venv/installed

# uv installs the pinned stack in seconds; it lives inside the environment it fills.
.venv/installed: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -c constraints.txt -e ".[test,lint,bench,docs]"
	touch $@

demo: install
	$(BIN)/scenarium demo demo

test: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=typings $(BIN)/lint-imports

check-wheel: install
	bash .ci/check-wheel

bench: install
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/scale.py
	$(BIN)/python benchmarks/accuracy.py
	$(BIN)/python benchmarks/balanced.py
	$(BIN)/python benchmarks/gate.py
	$(BIN)/python benchmarks/rates_models.py
	$(BIN)/python benchmarks/equity_models.py
	$(BIN)/python benchmarks/export.py
	$(BIN)/python benchmarks/liabilities.py
	$(BIN)/python benchmarks/papers.py
	$(BIN)/python benchmarks/in_force.py
	$(BIN)/python benchmarks/portfolio.py
	$(BIN)/python benchmarks/capital.py
	$(BIN)/python benchmarks/credit.py
	$(BIN)/python benchmarks/currencies.py
	$(BIN)/python benchmarks/backfill.py

docs: install
	$(BIN)/python docs/generate.py

constraints:
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header --no-annotate pyproject.toml -o constraints.txt
