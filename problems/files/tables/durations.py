"""Spans of time as spreadsheets and programs write them."""

import re
from datetime import datetime, time, timedelta

_DAY_ZERO = datetime(1899, 12, 31)
"""A spreadsheet counts days from here, so 36 hours under a clock's format is a date in 1900."""
_AMOUNT = r"(\d{1,9}(?:\.\d{1,9})?)"
_CLOCK = re.compile(r"(?:(\d{1,9}) ?d(?:ays?)?,? ?)?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_WORDS = re.compile(
    rf"p?(?:{_AMOUNT} ?d(?:ays?)?,? ?)?t?(?:{_AMOUNT} ?h(?:ours?|rs?)?,? ?)?"
    rf"(?:{_AMOUNT} ?m(?:inutes?|ins?)?,? ?)?(?:{_AMOUNT} ?s(?:econds?|ecs?)?)?"
)


def duration_hours(cell: object) -> float | None:
    """The hours in a time of day, a `timedelta`, or text such as 04:30, 4h 30m or PT4H30M."""
    if isinstance(cell, datetime):
        cell = cell - _DAY_ZERO if cell.year == 1900 and cell.month < 3 else None
    if isinstance(cell, time):
        return (cell.hour * 3600 + cell.minute * 60 + cell.second) / 3600
    if isinstance(cell, timedelta):
        return cell.total_seconds() / 3600
    if not isinstance(cell, str):
        return None
    text = cell.strip().casefold().removeprefix("'")
    found = _CLOCK.fullmatch(text.removesuffix("h").strip()) or _WORDS.fullmatch(text)
    # In ISO 8601 an M before the T is months.
    if not found or not any(found.groups()) or re.fullmatch(r"p[^t]*m", text):
        return None
    days, hours, minutes, seconds = (float(part or 0) for part in found.groups())
    return (((days * 24 + hours) * 60 + minutes) * 60 + seconds) / 3600
