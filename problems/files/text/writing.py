"""CSV that a spreadsheet shows as text, and that reads back unchanged."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

# Marks that already guard a formula count too, so that guarding can be undone without doubt.
_FORMULA = re.compile(r"'*[\s]*[=+\-@\uff1d\uff0b\uff0d\uff20]|'*[\t\r\n]")


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    """Undo `guard`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_text(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table as CSV. Text is guarded, numbers keep every digit, and None is an empty cell."""
    buffer = io.StringIO()
    plain = csv.writer(buffer, lineterminator="\n")
    in_quotes = csv.writer(buffer, lineterminator="\n", quoting=csv.QUOTE_ALL)
    for row in (columns, *rows):
        cells = [_cell(value) for value in row]
        # Unquoted, a leading # would read as a comment, and a lone CR as the end of the row.
        risky = any(cell.startswith("#") or "\r" in cell for cell in cells)
        (in_quotes if risky else plain).writerow(cells)
    return buffer.getvalue()


def _cell(value: object) -> str:
    if isinstance(value, str):
        return guard(value)
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return "" if value is None else str(value)
