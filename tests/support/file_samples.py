"""Small files of each format, all stating one triangle, and ways to write and compare them."""

import io
import json
import warnings
import zipfile

import openpyxl

from problems.files.reading import read_network
from problems.inputs.messages import InputWarning

TRIANGLE = [("Malmö", "Lund", 20.5), ("Lund", "Ystad", 55.0), ("Ystad", "Malmö", 1260.0)]
PLACES = {"Malmö": (13.0, 55.6), "Lund": (13.19, 55.7), "Ystad": (13.82, 55.43)}
NUMBER = {name: number for number, name in enumerate(PLACES)}
BOTH_WAYS = TRIANGLE + [(b, a, km) for a, b, km in TRIANGLE]

CSV = """id,source,target,length,failure
L1,Malmö,Lund,20.5,0.01
L2,Lund,Ystad,55,0.02
L3,Ystad,Malmö,1260,0.001
"""
ROWS = [
    ["id", "source", "target", "length", "failure"],
    ["L1", "Malmö", "Lund", 20.5, 0.01],
    ["L2", "Lund", "Ystad", 55, 0.02],
    ["L3", "Ystad", "Malmö", 1260, 0.001],
]

GML = "\n".join(
    ["graph [", '  label "Skåne"']
    + [
        f'  node [\n    id {NUMBER[name]}\n    label "{name}"\n    Longitude {x}\n'
        f"    Latitude {y}\n  ]"
        for name, (x, y) in PLACES.items()
    ]
    + [f"  edge [ source {NUMBER[a]} target {NUMBER[b]} length {km} ]" for a, b, km in TRIANGLE]
    + ["]"]
)

GRAPHML = "\n".join(
    [
        '<?xml version="1.0" encoding="utf-8"?>',
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
        '<key attr.name="label" attr.type="string" for="node" id="d0"/>',
        '<key attr.name="length" attr.type="double" for="edge" id="d1"/>',
        '<graph edgedefault="undirected">',
    ]
    + [f'<node id="{NUMBER[name]}"><data key="d0">{name}</data></node>' for name in PLACES]
    + [
        f'<edge source="{NUMBER[a]}" target="{NUMBER[b]}"><data key="d1">{km}</data></edge>'
        for a, b, km in TRIANGLE
    ]
    + ["</graph></graphml>"]
)

NODE_LINK = json.dumps(
    {
        "directed": False,
        "graph": {"demands": {"0": {"1": 4.0}}},
        "nodes": [{"id": NUMBER[name], "name": name, "pos": at} for name, at in PLACES.items()],
        "links": [{"source": NUMBER[a], "target": NUMBER[b], "dist": km} for a, b, km in TRIANGLE],
    }
)

GEOJSON = json.dumps(
    {
        "type": "FeatureCollection",
        "features": [
            {"geometry": {"type": "Point", "coordinates": at}, "properties": {"name": name}}
            for name, at in PLACES.items()
        ]
        + [
            {
                "geometry": {"type": "LineString", "coordinates": [PLACES[a], PLACES[b]]},
                "properties": {"length": km},
            }
            for a, b, km in TRIANGLE
        ],
    }
)

NET2PLAN = "\n".join(
    ['<network name="Skåne" version="6">']
    + [
        f'<node id="{NUMBER[name]}" name="{name}" xCoord="{x}" yCoord="{y}"/>'
        for name, (x, y) in PLACES.items()
    ]
    + ['<layer id="9" name="WDM" demandTrafficUnitsName="Mbps">']
    + [
        f'<link id="{10 + n}" originNodeId="{NUMBER[a]}" destinationNodeId="{NUMBER[b]}" '
        f'capacity="80.0" lengthInKm="{km}"/>'
        for n, (a, b, km) in enumerate(BOTH_WAYS)
    ]
    + ['<demand id="20" ingressNodeId="0" egressNodeId="2" offeredTraffic="2500.0"/>']
    + ['</layer><srg id="30" links="10 14"/></network>']
)


STEINLIB = """33D32945 STP File, STP Format Version 1.0
SECTION Comment
Name "triangle"
END
SECTION Graph
Nodes 3
Edges 3
E 1 2 20.5
E 2 3 55.0
E 3 1 1260
END

SECTION Terminals
Terminals 2
T 1
T 3
END
SECTION Coordinates
DD 1 0 0
DD 2 3 4
DD 3 9 9
END
EOF
"""

TSPLIB = """NAME: three
TYPE : TSP
DIMENSION: 3
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
 1 38.24 20.42
 2 39.57 -26.15
 3 40 2.5e+01
EOF
"""

DOT = """strict graph "Skåne" { // the plan
  edge [failure=0.01]; Lund [pos="1,2" label=<<b>Lund</b>>]
  Malmö -- Lund:n [length=20.5]; subgraph s { Lund -- {Ystad} [length="55"] }
  Ystad -- "Malm" + "ö" [length=1260, color=red]
}"""

KML = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<kml><Document><Folder><name>Plan</name>\n'
    + "".join(
        f"<Placemark><name>{name}</name><Point><coordinates>{x},{y},0</coordinates></Point>"
        "</Placemark>\n"
        for name, (x, y) in PLACES.items()
    )
    + "".join(
        '<Placemark><ExtendedData><Data name="cost"><value>'
        f"{km}</value></Data></ExtendedData><LineString><coordinates>"
        f"{PLACES[a][0]},{PLACES[a][1]} 13.4,{56 + km / 1e4} {PLACES[b][0]},{PLACES[b][1]}"
        "</coordinates></LineString></Placemark>\n"
        for a, b, km in TRIANGLE
    )
    + "</Folder></Document></kml>"
)

OFDS = json.dumps(
    {
        "networks": [
            {
                "name": "Skåne",
                "nodes": [
                    {
                        "id": str(NUMBER[name]),
                        "name": name,
                        "location": {"type": "Point", "coordinates": at},
                    }
                    for name, at in PLACES.items()
                ],
                "spans": [
                    {
                        "id": f"S{NUMBER[a]}",
                        "start": str(NUMBER[a]),
                        "end": str(NUMBER[b]),
                        "fibreLength": km,
                        "route": {"type": "LineString", "coordinates": [PLACES[a], PLACES[b]]},
                    }
                    for a, b, km in TRIANGLE
                ],
            }
        ]
    }
)


def gnpy(links=BOTH_WAYS):
    """Each direction is two spans, one given in metres, with an amplifier between them."""
    elements, connections = [], []
    for name, (x, y) in PLACES.items():
        location = {"location": {"city": name, "longitude": x, "latitude": y}}
        elements.append({"uid": f"roadm {name}", "type": "Roadm", "metadata": location})
        elements.append({"uid": f"trx {name}", "type": "Transceiver", "metadata": location})
        connections += [(f"trx {name}", f"roadm {name}"), (f"roadm {name}", f"trx {name}")]
    for a, b, km in links:
        first, amplifier, second = (f"{part} {a}-{b}" for part in ("west", "edfa", "east"))
        elements += [
            {"uid": first, "type": "Fiber", "params": {"length": km - 8, "length_units": "km"}},
            {"uid": amplifier, "type": "Edfa"},
            {"uid": second, "type": "RamanFiber", "params": {"length": 8e3, "length_units": "m"}},
        ]
        connections += [(f"roadm {a}", first), (first, amplifier), (amplifier, second)]
        connections.append((second, f"roadm {b}"))
    pairs = [{"from_node": a, "to_node": b} for a, b in connections]
    return json.dumps({"elements": elements, "connections": pairs})


def sndlib_native(links=TRIANGLE, places=PLACES, setup=0):
    """A link's cheapest module costs as much as the link is long."""
    return "\n".join(
        ["?SNDlib native format; type: network; version: 1.0", "# three towns"]
        + ["META (", "  unit = MBITPERSEC", ")", "NODES ("]
        + [f"  {name} ( {x} {y} )" for name, (x, y) in places.items()]
        + [")", "LINKS ("]
        + [
            f"  L{n} ( {a} {b} ) 0.00 0.00 0.00 {setup} ( 160.00 {3 * km} 40.00 {km} )"
            for n, (a, b, km) in enumerate(links, 1)
        ]
        + [")", "DEMANDS (", "  D1 ( Malmö Ystad ) 1 2500.00 UNLIMITED", ")"]
        + ["ADMISSIBLE_PATHS (", "  D1 (", "    P_0 ( L1 L2 )", "  )", ")"]
    )


def sndlib_xml(links=TRIANGLE, coordinates="geographical"):
    return "\n".join(
        ['<network xmlns="http://sndlib.zib.de/network"><meta><unit>MBITPERSEC</unit></meta>']
        + [f'<networkStructure><nodes coordinatesType="{coordinates}">']
        + [
            f'<node id="{name}"><coordinates><x>{x}</x><y>{y}</y></coordinates></node>'
            for name, (x, y) in PLACES.items()
        ]
        + ["</nodes><links>"]
        + [
            f'<link id="L{n}"><source>{a}</source><target>{b}</target><additionalModules>'
            f"<addModule><capacity>40.0</capacity><cost>{km}</cost></addModule>"
            "</additionalModules></link>"
            for n, (a, b, km) in enumerate(links, 1)
        ]
        + ['</links></networkStructure><demands><demand id="D1"><source>Malmö</source>']
        + ["<target>Ystad</target><demandValue>2500</demandValue></demand></demands></network>"]
    )


def workbook(sheets, formats=None):
    """The bytes of a workbook. `formats` maps cells of the first sheet to number formats."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for cell, style in (formats or {}).items():
        book.worksheets[0][cell].number_format = style
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def zipped(parts):
    """The bytes of a zip archive with these contents by name."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def with_part(archive, name, change):
    """A copy of a zip archive with one part passed through `change`."""
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(archive)) as old,
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for part in old.namelist():
            new.writestr(part, change(old.read(part)) if part == name else old.read(part))
    return buffer.getvalue()


def save(folder, content, name="net.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read(folder, content, name="net.csv", **options):
    """The network of a file with this content. Its warnings are among its notes."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        return read_network(save(folder, content, name), **options)


def spans(network):
    return [(link.source, link.target, link.length) for link in network.links]


def facts(network):
    return [[x.id, x.source, x.target, x.length, x.failure] for x in network.links]
