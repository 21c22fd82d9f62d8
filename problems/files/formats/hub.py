"""The networks of the TopoHub package, by name."""

import json
from difflib import get_close_matches
from pathlib import Path

from metaheur.errors import InputError
from problems.files.formats.node_link import read_node_link
from problems.files.records.raw_network import RawNetwork
from problems.inputs.context import Reading
from problems.inputs.messages import some


def read_topohub(name: str, reading: Reading) -> RawNetwork:
    """A network such as "topozoo/Abilene". Letter case is free, as is a group that is implied."""
    import topohub

    folder = Path(topohub.__file__).parent / "data"
    key = _key(name.strip().replace("\\", "/").removesuffix(".json"), folder)
    if key != name:
        reading.note(f"Read topohub:{key}.")
    # topohub.get decodes by the locale, which garbles names on Windows.
    data = json.loads((folder / f"{key}.json").read_text("utf-8"))
    raw = read_node_link(data, reading, "TopoHub")
    if key.startswith("topozoo/"):
        reading.note(
            "TopoHub's copies of the Topology Zoo leave out parallel links and nodes without "
            "coordinates, so the Zoo's own file may have more."
        )
    return raw


def _key(name: str, folder: Path) -> str:
    """Only a listed name becomes a path, so none can lead out of the folder."""
    keys = [path.relative_to(folder).as_posix()[:-5] for path in sorted(folder.rglob("*.json"))]
    wanted = name.casefold()
    same = [key for key in keys if key.casefold() == wanted]
    same = same or [key for key in keys if key.casefold().partition("/")[2] == wanted]
    if len(same) == 1:
        return same[0]
    near = same or [key for key in keys if key.casefold().startswith(f"{wanted.rstrip('/')}/")]
    if not near:
        by_name = {key.casefold().partition("/")[2]: key for key in keys}
        last = wanted.partition("/")[2] or wanted
        whole = {key.casefold(): key for key in keys}
        near = [by_name[found] for found in get_close_matches(last[:100], by_name, 3, 0.6)]
        best = [whole[found] for found in get_close_matches(wanted[:100], whole, 1, 0.9)]
        near = list(dict.fromkeys(best + near))
    if near:
        hint = f"Did you mean {some([f'topohub:{key}' for key in near], 5)}?"
    else:
        groups = some(sorted({key.partition("/")[0] for key in keys}))
        hint = f"A name is GROUP/NAME, as topohub:topozoo/Abilene; the groups are {groups}."
    raise InputError(f"TopoHub has no network {name!r}. {hint}")
