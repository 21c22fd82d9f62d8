"""Networks and packages of the Open Fibre Data Standard, in JSON."""

from typing import Any

from metaheur.errors import quoted, suggest
from problems.files.gis.drawing import Drawing, Feature, in_degrees
from problems.files.gis.geojson import declared_system, read_feature
from problems.inputs.context import Reading
from problems.inputs.messages import counted, some
from problems.inputs.names import clean_name

_FORMAT = "Open Fibre Data Standard"
_GONE = ("decommissioned", "inactive")


def is_ofds(data: dict[str, Any]) -> bool:
    """Whether the JSON is a package of networks, or one network with spans or located nodes."""
    if "networks" in data:
        return any("spans" in item or "nodes" in item for item in _objects(data["networks"]))
    located = any(isinstance(node.get("location"), dict) for node in _objects(data.get("nodes")))
    only_schema = all("href" in link for link in _objects(data.get("links")))
    return bool(_objects(data.get("spans"))) or (located and only_schema and "edges" not in data)


def read_ofds(data: dict[str, Any], reading: Reading) -> Drawing:
    """The nodes and spans of the only network, or of the one that `sheet` names."""
    network, place = _network(data, reading)
    nodes = _features(network, "nodes", "location", place, reading)
    spans = _features(network, "spans", "route", place, reading)
    for span in spans:
        span.properties = {"start": None, "end": None} | span.properties
    if gone := [quoted(s.id) for s in spans if s.properties.get("status") in _GONE]:
        reading.warn(f"Read as links, though decommissioned or inactive: the spans {some(gone)}.")
    if built := sum(span.properties.get("status") == "operational" for span in spans):
        reading.note(
            f"{counted(built, 'operational span')}: like the others, they are links that a design "
            "pays for, unless `expand` is set."
        )
    return Drawing(_FORMAT, in_degrees(nodes + spans, declared_system(network), reading))


def _objects(value: Any) -> list[dict[str, Any]]:
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []


def _network(data: dict[str, Any], reading: Reading) -> tuple[dict[str, Any], str]:
    if "networks" not in data:
        return data, f"{reading.origin}, "
    networks, wanted = _objects(data["networks"]), reading.options.sheet
    names = [clean_name(network.get("name") or network.get("id")) for network in networks]
    fitting = [
        number
        for number, network in enumerate(networks)
        if wanted is None or wanted.casefold() in (names[number].casefold(), network.get("id"))
    ]
    if not fitting:
        raise reading.error(f"there is no network {wanted!r}. {suggest(str(wanted), names)}")
    if len(fitting) > 1:
        raise reading.error(
            f"the package holds {len(fitting)} networks: {some([quoted(n) for n in names])}. "
            "Choose one by its name or id with `sheet` (--sheet NAME)."
        )
    return networks[fitting[0]], f"{reading.origin}, networks[{fitting[0]}]."


def _features(
    network: dict[str, Any], key: str, geometry: str, place: str, reading: Reading
) -> list[Feature]:
    items = network.get(key) or []
    if not isinstance(items, list) or len(_objects(items)) < len(items):
        raise reading.error(f"`{key}` must be a list of objects.", f"{place}{key}")
    features = []
    for number, item in enumerate(items):
        plain = {
            name: v for name, v in item.items() if not isinstance(v, dict) and name != geometry
        }
        plain |= {e: item[e].get("id") for e in ("start", "end") if isinstance(item.get(e), dict)}
        feature = {"properties": plain, "geometry": item.get(geometry), "id": item.get("id")}
        features.append(read_feature(feature, f"{place}{key}[{number}]", reading))
    return features
