"""A study's grid: lists of values by key, and their combinations."""

import itertools
import json
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from metaheur.errors import InputError, check_number, check_table
from metaheur.result import to_json
from runs.sweep.definition.checks import check_list, repeated

Grid = dict[str, list[Any]]

MOST_RUNS = 1_000_000
"""A larger study is most likely a mistyped range."""
_RANGE = ("from", "to", "step")


def read_grid(table: Any) -> Grid:
    """Each key's values, with ranges written out."""
    grid = {}
    for key, stated in _flatten(check_table("grid", table)):
        name = f"grid key {key}"
        if key in ("problem", "engine", "seed"):
            raise InputError(f"{name} cannot be swept here; list the values under {key}s.")
        values = _range(name, stated) if isinstance(stated, Mapping) else check_list(name, stated)
        try:
            texts = [to_json(value) for value in values]
        except (AttributeError, TypeError, ValueError):
            raise InputError(
                f"{name} is {stated!r}; give finite numbers, text, lists or tables."
            ) from None
        if twice := repeated(texts):
            raise InputError(f"{name} lists {twice} twice; remove one.")
        grid[key] = [json.loads(text) for text in texts]
    return grid


def combinations(grid: Grid) -> Iterator[dict[str, Any]]:
    """Every choice of one value per key. The last key changes fastest."""
    return (dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values()))


def value_text(value: Any) -> str:
    """A grid value as a person would write it."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def label(name: str, keys: Mapping[str, Any]) -> str:
    """A name with the values that set it apart, as `backbone (budget=60%)`."""
    listed = ", ".join(f"{key}={value_text(value)}" for key, value in keys.items())
    return f"{name} ({listed})" if keys else name


def _flatten(table: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        # TOML reads ga.population, without quotes, as a table named ga.
        if isinstance(value, Mapping) and value and not value.keys() & set(_RANGE):
            yield from ((f"{key}.{part}", values) for part, values in value.items())
        else:
            yield key, value


def _range(name: str, table: Mapping[str, Any]) -> list[Any]:
    check_table(name, table, _RANGE)
    ends = [table.get("from"), table.get("to"), table.get("step", 1)]
    for part, value in zip(_RANGE, ends, strict=True):
        check_number(f"`{part}` of {name}", value)
    first, last, step = (Decimal(str(value)) for value in ends)  # so that 0.1 * 3 is 0.3
    if step <= 0 or last < first:
        raise InputError(f"{name} has no values; give from <= to and a step above 0.")
    if (last - first) / step >= MOST_RUNS:
        raise InputError(f"{name} has over {MOST_RUNS:,} values; give a larger step.")
    values = (first + i * step for i in range(int((last - first) / step) + 1))
    return [int(value) if value == int(value) else float(value) for value in values]
