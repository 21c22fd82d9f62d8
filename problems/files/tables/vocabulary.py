"""What people call each column, and the units that they write."""

import re
import unicodedata
from dataclasses import dataclass, field
from functools import lru_cache

Units = dict[str, float]


def _units(scales: dict[str, float]) -> Units:
    return {name: scale for names, scale in scales.items() for name in names.split()}


KILOMETRES = _units(
    {
        "km kms kilometre kilometres kilometer kilometers": 1,
        "m metre metres meter meters": 0.001,
        "mi mile miles": 1.609344,
        "cm centimetre centimetres centimeter centimeters": 1e-5,
        "ft foot feet": 0.0003048,
        "yd yard yards": 0.0009144,
        "in inch inches": 0.0000254,
        "nmi": 1.852,
    }
)
HOURS = _units(
    {
        "h hr hrs hour hours h:mm hh:mm h:mm:ss hh:mm:ss": 1,
        "min mins minute minutes": 1 / 60,
        "s sec secs second seconds": 1 / 3600,
        "d day days": 24,
    }
)
GIGABITS = _units(
    {
        "g gbps gbit gbits gbs gbitpersec": 1,
        "t tbps tbit tbits tbs tbitpersec": 1e3,
        "m mbps mbit mbits mbs mbitpersec": 1e-3,
        "kbps kbit kbits kbs kbitpersec": 1e-6,
        "bps bits bitpersec": 1e-9,
    }
)
SHARES = _units({"% pct percent percentage": 0.01, "ppm": 1e-6, "fraction probability 01": 1})
MONEY = _units({"$ € £ ¥ ₹ eur euro euros usd gbp chf sek nok dkk kr pln jpy cny inr aud cad": 1})
DEGREES = _units({"° deg degrees n e °n °e": 1, "s w °s °w": -1})
_ANY_UNIT = {*KILOMETRES, *HOURS, *GIGABITS, *SHARES, *MONEY, "deg", "degrees", "keur", "kusd"}
_ANY_UNIT.remove("in")  # At the end of a header it is a word, as in "Traffic in".
FIELD_UNITS = {"length": KILOMETRES, "mttr_hours": HOURS, "rate": GIGABITS, "capacity": GIGABITS}
"""The fields whose unit may stand in a column of its own, or in a cell's number format."""

_END_WORDS = (
    "source target, source destination, source dest, source sink, src dst, src dest, src tgt, "
    "from to, origin destination, orig dest, start end, u v, tail head, ingress egress, "
    "von nach, quelle ziel, origen destino, origine destination, fran till"
)
_END_LETTERS = "a b, a z, 1 2, i j, s t"
_END_NOUNS = ("node", "site", "end", "city", "location", "endpoint", "point", "vertex", "router")


def _end_pairs() -> list[tuple[str, str]]:
    words = [pair.split() for pair in _END_WORDS.split(",")]
    letters = [pair.split() for pair in _END_LETTERS.split(",")]
    nouns = [form for noun in _END_NOUNS for form in (f"{{}}{noun}", f"{noun}{{}}")]
    forms = [(form, pair) for form in ("{}", "{}name", "{}id") for pair in words]
    forms += [(form + id, pair) for id in ("", "id") for form in nouns for pair in words + letters]
    return [(form.format(first), form.format(second)) for form, (first, second) in forms]


END_PAIRS = _end_pairs()
"""Headers of a link's two ends, the likeliest pair first."""
BARE_END_PAIRS = [tuple(pair.split()) for pair in _END_LETTERS.split(",") if pair.strip() != "1 2"]
"""These could as well be names of nodes, so they count only beside another known header."""

_FILLERS = {"link", "edge", "fibre", "fiber", "cable", "span", "total", "estimated", "node", "of"}


@dataclass(frozen=True)
class Schema:
    """One kind of table: the headers of each field, of which the first is its own name."""

    kind: str
    headers: dict[str, list[str]]
    required: tuple[str, ...]
    fields: dict[str, str] = field(init=False)

    def __post_init__(self) -> None:
        fields = {key: name for name, keys in self.headers.items() for key in keys}
        object.__setattr__(self, "fields", fields)

    def recognise(self, header: str) -> tuple[str, str, str] | None:
        """The field that a header names, the spelling that matched, and its unit."""
        for key, unit in spellings(header):
            if key in self.fields:
                per_km = unit.endswith("km") and self.fields[key] in ("cost", "failure")
                return None if per_km else (self.fields[key], key, unit)
        return None


def _headers(**synonyms: str) -> dict[str, list[str]]:
    return {name: [name.replace("_", ""), *words.split()] for name, words in synonyms.items()}


_ENDS = {
    "source": list(dict.fromkeys(first for first, _ in END_PAIRS)),
    "target": list(dict.fromkeys(second for _, second in END_PAIRS)),
}
_CHANCES = _headers(
    failure="unavailability unreliability failureprobability failureprob failprob failprobability "
    "pfail pfailure probfail probfailure probabilityfailure outageprobability unavail pdown "
    "ausfallwahrscheinlichkeit unavailabi",
    reliability="availability avail uptime pup survivalprobability verfugbarkeit disponibilite "
    "reliabilit availabili",  # A Shapefile cuts its headers at ten letters.
)
_GEOMETRY: dict[str, list[str]] = {"geometry": []}
"""No header is enough for this field: it is known by its cells, or named in `columns`."""
_AXES = _headers(longitude="lon long lng", latitude="lat")
_END_AXES = {
    f"{end}_{axis}": [
        form for word in words.split() for key in keys for form in (word + key, key + word)
    ]
    for end, words in (("source", "source src from a 1"), ("target", "target dst dest to b z 2"))
    for axis, keys in (_AXES | _headers(x="", y="")).items()
}

LINKS = Schema(
    "links",
    _ENDS
    | _CHANCES
    | _END_AXES
    | _GEOMETRY
    | _headers(
        id="linkid edgeid spanid",
        name="link edge linkname",
        length="distance dist len km kilometres kilometers miles routelength lange entfernung "
        "longueur longitud distancia fibrelengt fiberlengt",
        cost="price capex buildcost constructioncost installationcost setupcost kosten cout coste",
        capacity="bandwidth",
        cc_km="cablecut cablecutkm kmpercut",
        mttr_hours="mttr repairtime repairhours meantimetorepair",
        spare_cost="sparecapacitycost",
        backup_failure="backupfailureprobability backupunavailability",
        existing="exists isexisting alreadybuilt",
        risk_groups="riskgroup srlg srlgs srg srgs sharedrisk sharedriskgroup sharedriskgroups",
        one_of="alternativegroup exclusivegroup",
        directed="",
        weight="",
    ),
    ("source", "target"),
)
NODES = Schema(
    "nodes",
    _CHANCES
    | _AXES
    | _GEOMETRY
    | _headers(
        name="node nodename site sitename label",
        id="nodeid siteid code bus busid",
        city="location town",
        x="xcoord easting",
        y="ycoord northing",
    ),
    ("name",),
)
DEMANDS = Schema(
    "demands",
    _ENDS
    | _headers(
        id="demandid",
        name="lightpath",
        rate="traffic demand bandwidth volume bitrate datarate demandvalue value load capacity "
        "offeredtraffic gbps gbits mbps mbits",
        weight="importance",
        availability="minavailability targetavailability availabilitytarget requiredavailability",
        route="path workingroute workingpath primarypath primaryroute",
    ),
    ("source", "target", "rate"),
)
CORRELATIONS = Schema(
    "correlations",
    _headers(
        link_a="link1 linki firstlink first link edge1 edgea id1 a i source from",
        link_b="link2 linkj secondlink second other otherlink edge2 edgeb id2 b j target to",
        correlation="rho corr r coefficient correlationcoefficient value \u03c1",
    ),
    ("link_a", "link_b", "correlation"),
)
SCHEMAS = {schema.kind: schema for schema in (LINKS, NODES, DEMANDS, CORRELATIONS)}

EITHER_CHANCE = {"p", "q", "pr", "prob", "probability", "failurerate"}
"""Headers that some use for the chance of working, others for that of failing, or for a rate."""


def unit_key(text: str) -> str:
    """A unit as the tables above spell it: "in Gbit/s" is "gbits"."""
    text = unicodedata.normalize("NFKC", text).casefold().strip().removeprefix("in ")
    return re.sub(r"[\s/.()\[\]_-]+", "", text)


@lru_cache(maxsize=4096)
def spellings(header: str) -> tuple[tuple[str, str], ...]:
    """Readings of a header as (letters, unit), from the most literal to the least."""
    if len(header) > 200 or not any(map(str.isalpha, header)):
        return (("", ""),)
    text = unicodedata.normalize("NFKD", header)
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    bracket = re.search(r"[(\[]([^()\[\]]*)[)\]]", text)
    unit = unit_key(bracket[1]) if bracket else ""
    if bracket:
        text = f"{text[: bracket.start()]} {text[bracket.end() :]}"
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?=[%$€£])", " ", text).replace("/s", "s")
    words = re.findall(r"[^\W_]+|[%$€£]", text.casefold())
    if not words:
        return (("", unit),)
    last = words[-1] if words[-1] in _ANY_UNIT else ""
    readings = [(words, unit or last)]
    if last:
        readings.append(([word for word in words[:-1] if word != "in"], unit or last))
    readings += [([word for word in kept if word not in _FILLERS], u) for kept, u in readings]
    return tuple(("".join(kept), u) for kept, u in readings)
