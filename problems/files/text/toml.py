"""Problem and study files, as editors and word processors leave them."""

import os
import re
import tomllib
from typing import Any

from metaheur.errors import quoted
from problems.files.text.decoding import decode, read_bytes
from problems.inputs.context import FilePath, Reading
from problems.inputs.limits import LIMITS, check_limit

# In "nets\\nsfnet.csv" TOML would read a line break, and in "C:\\data" it would stop.
_PATH = re.compile(r'"[^"\n]*\\[^"\n]*\.[A-Za-z][A-Za-z0-9]{1,7}"')
_BACKSLASH = re.compile(r"(\\\\|\\u[0-9A-Fa-f]{4}|\\U[0-9A-Fa-f]{8})|\\")
_STRING = re.compile(r"""'[^'\n]*+'?|"(?:[^"\\\n]++|\\.)*+"?|#[^\n]*+""")
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u201c\u201d\u201e", '"')
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\xa0\u202f\u3000\u200b\ufeff", " ")
)
_ADVICE = (
    (r"=\s*\d+,\d+\s*(#|$)", "Write numbers with a decimal point and no thousands separator."),
    (r"=\s*[\d.]+\s*%", 'Put a percentage in quotes, as "60%".'),
    (r"=\s*\.\d", "Write a zero before the decimal point, as 0.5."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*(#|$)", "Give the key a value, or delete the line."),
    (r"\\", "Write a path with forward slashes, or in 'single quotes'."),
    (r"=\s*\[?\s*[^\W\d]", 'Put text in quotes, as "text".'),
    (r"^\s*\w+\s*:", "Write key = value."),
)


def read_toml(path: FilePath) -> dict[str, Any]:
    """A TOML file's content, despite byte-order marks, code pages and Windows paths."""
    reading = Reading(os.fspath(path))
    text = decode(read_bytes(path, "bytes of settings"), reading)
    text = _STRING.sub(_mend_path, text)
    _check_nesting(text, reading)
    try:
        data = _parse(text, reading)
    except tomllib.TOMLDecodeError as fault:
        raise _explain(str(fault), text, reading) from None
    except (RecursionError, ValueError):
        raise reading.error("a value is too long or too deeply nested to read.") from None
    reading.emit_warnings()
    return data


def _parse(text: str, reading: Reading) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        plain = text.translate(_TYPOGRAPHY)
        if plain == text:
            raise
    data = tomllib.loads(_STRING.sub(_mend_path, plain))
    reading.warn("Curly quotes and no-break spaces were read as plain ones.")
    return data


def _mend_path(string: re.Match[str]) -> str:
    text = string[0]
    if "\\" not in text or len(text) > 1000 or not _PATH.fullmatch(text):
        return text
    return _BACKSLASH.sub(lambda found: found[1] or "\\\\", text)


def _check_nesting(text: str, reading: Reading) -> None:
    bare = _STRING.sub("s", text)
    depth = 0
    for bracket in re.findall(r"[\[\]{}]", bare):
        depth += 1 if bracket in "[{" else -1
        check_limit("levels of nesting", depth, reading.origin)
    most = LIMITS["levels of nesting"]
    if re.search(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{most}}}", bare):
        check_limit("levels of nesting", most + 1, reading.origin)


def _explain(fault: str, text: str, reading: Reading) -> Exception:
    cause, _, where = fault.partition(" (at ")
    found = re.match(r"line (\d+)", where)
    lines = text.rstrip().split("\n")
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()[:200]
    advice = next((advice for sign, advice in _ADVICE if re.search(sign, line)), "")
    if "overwrite" in cause or "twice" in cause:
        advice = "The key is given twice; keep one."
    return reading.error(
        f"{quoted(line)} is not valid TOML ({cause[:1].lower()}{cause[1:]}). "
        f"{advice or 'Each line is key = value, with text in quotes.'}",
        f"{reading.origin}, line {number}",
    )
