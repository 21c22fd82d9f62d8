"""XML and JSON, parsed within the limits. No entity is ever defined, expanded or fetched."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from html.entities import name2codepoint
from itertools import accumulate
from typing import Any
from xml.parsers import expat

from metaheur.errors import InputError
from problems.inputs.context import Reading
from problems.inputs.limits import check_limit

_COUNTED = {"node": "nodes", "edge": "links", "link": "links", "demand": "demands"}
_AMPERSAND = re.compile(r"<!\[CDATA\[.*?(?:\]\]>|\Z)|&(?!#|(?:amp|lt|gt|quot|apos);)(\w+;)?", re.S)
_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.S)


@dataclass(slots=True)
class Element:
    """An XML element. Its tag is without the namespace."""

    tag: str
    attributes: dict[str, str]
    line: int
    text: str = ""
    children: list["Element"] = field(default_factory=list)

    def descendants(self, tag: str) -> Iterator["Element"]:
        """The elements of a tag at any depth, in the file's order."""
        for child in self.children:
            if child.tag == tag:
                yield child
            if child.children:
                yield from child.descendants(tag)

    def text_of(self, tag: str) -> str | None:
        """The text of the first such descendant."""
        return next((child.text for child in self.descendants(tag)), None)


def parse_xml(text: str, reading: Reading) -> Element:
    """The root element."""
    origin = reading.origin
    check_limit("values", text.count("<") // 2, origin)
    for tag, what in _COUNTED.items():
        check_limit(what, text.count(f"<{tag} "), origin)
    stack = [Element("", {}, 0)]
    pieces: list[list[str]] = [[]]
    parser = _parser(origin, "utf-8")
    body = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(body))

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag.rpartition(":")[2], attributes, parser.CurrentLineNumber + skipped)
        check_limit("levels of nesting", len(stack), origin)
        stack[-1].children.append(element)
        stack.append(element)
        pieces.append([])

    def end(_: str) -> None:
        stack.pop().text = "".join(pieces.pop()).strip()

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda data: pieces[-1].append(data)
    try:
        parser.Parse(_AMPERSAND.sub(_mend_ampersand, body).encode("utf-8", "replace"), True)
    except expat.ExpatError as fault:
        raise reading.error(
            f"this is not well-formed XML ({expat.ErrorString(fault.code)}). It may be cut short; "
            "export it again.",
            f"{origin}, line {fault.lineno + skipped}",
        ) from None
    return stack[0].children[0]


def check_prolog(blocks: Iterator[bytes], origin: str) -> None:
    """Refuse XML that defines entities, reading no further than its first element."""
    parser = _parser(origin, None)
    started: list[str] = []
    parser.StartElementHandler = lambda tag, _: started.append(tag)
    try:
        for block in blocks:
            parser.Parse(block, False)
            if started:
                return
    except expat.ExpatError:
        return  # Not XML at all: a picture, say.


def _parser(origin: str, encoding: str | None) -> expat.XMLParserType:
    def refuse_subset(_name: str, _system: Any, _public: Any, has_subset: bool) -> None:
        if has_subset:
            raise InputError(
                f"{origin}: its DOCTYPE defines XML entities or defaults, which are not read "
                "because they can expand without bound. Remove the DOCTYPE."
            )

    parser = expat.ParserCreate(encoding)
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse_subset
    return parser


def _mend_ampersand(found: re.Match[str]) -> str:
    """Hand-edited files hold HTML's entities and a bare & as in AT&T."""
    if found[0].startswith("<"):
        return found[0]
    name = found[1] or ""
    return f"&#{name2codepoint[name[:-1]]};" if name[:-1] in name2codepoint else f"&amp;{name}"


def parse_json(text: str, reading: Reading) -> Any:
    """The JSON value."""
    check_limit("values", text.count(","), reading.origin)
    brackets = re.sub(r"[^\[\]{}]+", "", _STRING.sub("", text))
    depths = accumulate(1 if bracket in "[{" else -1 for bracket in brackets)
    check_limit("levels of nesting", max(depths, default=0), reading.origin)
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as fault:
        raise reading.error(
            f"this is not valid JSON ({fault.msg}). Look for a missing or extra comma, quote or "
            "bracket, or export the file again.",
            f"{reading.origin}, line {fault.lineno}, column {fault.colno}",
        ) from None
    except ValueError:
        raise reading.error("a number has thousands of digits. Shorten it.") from None
