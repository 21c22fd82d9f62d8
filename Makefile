PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test quick hunt lint docs bench clean

# What do 1,000 km of new fibre do for the French research backbone of 2004?
demo: .venv/.core
	$(BIN)/metaheur solve reliability topohub:topozoo/Renater2004 --expand --candidates nearest \
		--neighbours 3 --budget 1000 --time-limit 30 --out out/demo

test: .venv/.dev
	$(BIN)/pytest -n 2 --dist loadfile

quick: .venv/.dev
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow"

hunt: .venv/.dev
	HUNT=long $(BIN)/pytest -n 2 tests/hunt

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/.dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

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
