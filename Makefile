PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test hunt lint bench clean

# What do 1,000 km of new fibre do for the French research backbone of 2004?
demo: .venv/.core
	$(BIN)/metaheur solve reliability topohub:topozoo/Renater2004 --expand --candidates nearest \
		--neighbours 3 --budget 1000 --time-limit 30 --out out/demo

test: .venv/.dev
	$(BIN)/pytest -n 2 --dist loadfile

hunt: .venv/.dev
	HUNT=long $(BIN)/pytest -n 2 tests/hunt

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.bench
	$(BIN)/python -m benchmarks

clean:
	rm -rf build dist out .hypothesis .mypy_cache .pytest_cache .ruff_cache
	find . -name __pycache__ -not -path './.venv/*' -prune -exec rm -rf {} +

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.dev .venv/.bench: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
