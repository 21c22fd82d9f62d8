"""Names are text: only what the eye cannot see is taken out of them."""

import re
import unicodedata

_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")
_BREAK = re.compile(r"[\t\n\v\f\r\x85\xa0\u2028\u2029\u202f]+")
_INVISIBLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u200b\ufeff\ufffe\uffff\ud800-\udfff]")


def clean_name(value: object) -> str:
    """A name without padding or control codes, its accents composed as a keyboard types them."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = "" if value is None else str(value)
    if text.isascii() and text.isprintable():
        return text.strip()
    text = _INVISIBLE.sub("", _BREAK.sub(" ", _COLOUR_CODE.sub("", text)))
    return unicodedata.normalize("NFC", text).strip()


def folded(name: str) -> str:
    """What is left of a name without its letter case, spacing, letter width and final stop."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
