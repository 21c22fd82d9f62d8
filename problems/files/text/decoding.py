"""From a path to text: the one place that opens input files and decodes them."""

import codecs
import os
import re
import unicodedata
from difflib import get_close_matches
from itertools import islice
from pathlib import Path

from metaheur.errors import InputError, quoted
from problems.inputs.context import FilePath, Reading
from problems.inputs.limits import LIMITS, check_limit

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook. Save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"\xfd7zXZ": "compressed with xz. Unpack it first",
    b"%PDF-": "a PDF. Export the table as CSV or .xlsx",
    b"\x89PNG": "a picture. Give a table or a graph file",
    b"\x80\x04\x95": "a Python pickle, which is never loaded. Write the graph as GraphML",
    b"\x80\x05\x95": "a Python pickle, which is never loaded. Write the graph as GraphML",
    b"version https://git-lfs": "a Git LFS pointer. Fetch the file itself with `git lfs pull`",
}
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}encoding=[\"']([\w.-]{1,30})")
_STRAY = re.compile("[\udc80-\udcff]")
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp932", "cp949", "gbk", "cp950", "cp850", "mac-roman")
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")
_IDEOGRAPHS = {"CJK", "HIRAGANA", "KATAKANA", "KATAKANA-HIRAGANA"}


def read_bytes(path: FilePath, limit: str = "bytes") -> bytes:
    """A file's content, or an error that says why there is none."""
    origin = os.fspath(path)
    try:
        check_limit(limit, os.stat(path).st_size, origin)
        with open(path, "rb") as file:
            # In blocks, because a pipe has no size to check beforehand.
            blocks = iter(lambda: file.read(1 << 20), b"")
            data = b"".join(islice(blocks, (LIMITS[limit] >> 20) + 1))
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{origin}: there is no such file.{_nearest_file(Path(path))}") from None
    except IsADirectoryError:
        raise InputError(f"{origin} is a folder; give a file.") from None
    except (OSError, ValueError) as fault:
        cause = getattr(fault, "strerror", None) or fault
        raise InputError(f"{origin} cannot be read: {cause}.") from None
    check_limit(limit, len(data), origin)
    return data


def decode(data: bytes, reading: Reading) -> str:
    """Text with plain line ends, whichever editor or spreadsheet saved it."""
    for start, what in _BINARY.items():
        if data.startswith(start):
            raise reading.error(f"this is {what}.")
    text = _decode(data, reading).lstrip("\ufeff").rstrip("\x00\x1a")
    if len(re.findall(r"[\x00-\x08\x0e-\x1a]", text[:4000])) > 20 + len(text[:4000]) // 4:
        raise reading.error("this is not a text file. Give a table or a graph file.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise reading.error("the file is empty.")
    return _without_fence(text)


def _decode(data: bytes, reading: Reading) -> str:
    wide = next((name for mark, name in _MARKS if data.startswith(mark)), _unmarked_utf16(data))
    if wide:
        reading.note(f"The text is {wide.upper()}.")
        return _strictly(data, wide, reading)
    chosen = reading.options.encoding
    try:
        # Legacy text is next to never valid UTF-8, so `encoding` spares a problem's other files.
        return data.decode("utf-8")
    except UnicodeDecodeError:
        pass
    if chosen:
        return _strictly(data, chosen, reading)
    if declared := _DECLARED.match(data):
        try:
            return data.decode(declared[1].decode())
        except (LookupError, ValueError):
            pass
    return _guess(data, reading)


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[:400:2], data[1:400:2]
    for zeros, letters, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return name
    return None


def _strictly(data: bytes, encoding: str, reading: Reading) -> str:
    try:
        return data.decode(encoding)
    except ValueError as fault:
        raise reading.error(
            f"byte {getattr(fault, 'start', 0):,} is not {encoding} text. The file may be cut "
            "short; otherwise save it as UTF-8, or name its code page (`encoding`, --encoding)."
        ) from None


def _guess(data: bytes, reading: Reading) -> str:
    escaped = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(escaped))
    if len(re.findall(r"[^\x00-\x7f]", escaped)) >= 2 * strays:
        what = "UTF-8 with stray cp1252 letters"
        text = _STRAY.sub(lambda byte: _western(bytes([ord(byte[0]) - 0xDC00])), escaped)
    else:
        foreign = (line for line in data.splitlines() if not line.isascii())
        sample = b"\n".join(islice(foreign, 200))[:50_000]
        what = max(_CODE_PAGES, key=lambda page: _plausibility(sample, page))
        try:
            text = data.decode(what)
        except UnicodeDecodeError:
            what, text = "latin-1", data.decode("latin-1")
    word = next((word[0] for word in _WORD.finditer(text) if not word[0].isascii()), "")
    reading.warn(
        f"The text is not UTF-8, and was read as {what}. If {quoted(word)} looks wrong, save "
        "the file as UTF-8 or name its code page (`encoding`, --encoding)."
    )
    return text


def _western(byte: bytes) -> str:
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1")


def _plausibility(sample: bytes, page: str) -> float:
    """The share of the foreign words that look like words in this code page."""
    try:
        text = codecs.getincrementaldecoder(page)().decode(sample)
    except UnicodeDecodeError:
        return -1
    # Spreadsheets put these beside numbers and between words, so they are no sign of error.
    text = re.sub("[\xa0\u20ac\xb0]|(?<![^\\W\\d])[\xa3\u2013\u2014](?![^\\W\\d])", " ", text)
    words = [word for word in _WORD.findall(text) if not word.isascii()]
    return sum(_is_word(word, page) for word in words) / len(words) if words else 1


def _is_word(word: str, page: str) -> bool:
    scripts = {unicodedata.name(letter, "?").split()[0] for letter in word}
    if page == "cp949":
        return scripts == {"HANGUL"}
    if page in ("cp932", "gbk", "cp950"):
        return scripts <= _IDEOGRAPHS
    if not (word.isalpha() and (word[1:].islower() or word.isupper() or len(word) == 1)):
        return False
    if page == "cp1251":
        return scripts == {"CYRILLIC"} and len(word) > 1
    return scripts == {"LATIN"} and (len(word) == 1 or any(map(str.isascii, word)))


def _without_fence(text: str) -> str:
    """Blank the fence of text that was copied from Markdown; line numbers stay as they are."""
    if not text.lstrip().startswith("```"):
        return text
    return re.sub(r"(?m)^[ \t]*```[\w-]*[ \t]*$", "", text)


def _nearest_file(path: Path) -> str:
    try:
        names = {entry.name.casefold(): entry.name for entry in islice(path.parent.iterdir(), 2000)}
    except OSError:
        return ""
    near = get_close_matches(path.name.casefold(), names, n=1, cutoff=0.75)
    return f" Did you mean {names[near[0]]!r}?" if near else ""
