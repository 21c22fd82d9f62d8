"""How much input is read. The limits lie far above real use, and stop a runaway early."""

from metaheur.errors import InputError

MEGABYTE = 1 << 20

LIMITS = {
    "bytes": 200 * MEGABYTE,
    "bytes of settings": 10 * MEGABYTE,
    "bytes once unzipped": 400 * MEGABYTE,
    "parts of an archive": 10_000,
    "levels of nesting": 100,
    "nodes": 250_000,
    "links": 500_000,
    "demands": 1_000_000,
    "rows": 1_100_000,
    "columns": 20_000,
    "values": 20_000_000,
    "near pairs of lines and points": 5_000_000,
}


def check_limit(what: str, count: int, origin: str) -> None:
    """Refuse `count` things of a kind in `LIMITS` if they are too many."""
    if count > LIMITS[what]:
        raise InputError(
            f"{origin}: more than {LIMITS[what]:,} {what}, which is the limit. "
            "Check that this is the right file, or give a part of it."
        )
