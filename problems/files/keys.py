"""The keys that say how to read a network. Every problem takes them."""

from problems.keys import Key

TOPOHUB = "topohub:"

NETWORK_KEY = Key("network", "path", "A network file, or a name such as topohub:topozoo/Abilene.")

READING_KEYS = (
    Key("nodes", "path", "A table of nodes, with their coordinates or failure probabilities."),
    Key("columns", "names", 'Columns named by hand, as "source=Site A"; "cost=" ignores one.'),
    Key("directed", "flag", "Each link runs one way, from its source to its target."),
    Key("both_directions", "text", "Links listed once each way: merge, or keep as two links."),
    Key("similar_names", "text", "Names such as Lund and LUND: merge, or keep as two nodes."),
    Key("default_length", "number", "The length in km of links that have none."),
    Key("default_cost", "number", "The cost of links that have none."),
    Key("default_failure", "number", "The failure probability of links that have none."),
    Key("default_capacity", "number", "The capacity of links that have none."),
    Key("geographic", "flag", "The x and y coordinates are longitude and latitude."),
    Key("km_per_unit", "number", "Kilometres per unit of coordinates that are not degrees."),
    Key("length_unit", "text", "The unit of the file's lengths: km, m, mi or ft."),
    Key("crs", "text", "The map grid of coordinates whose file names none, as EPSG:32633."),
    Key("snap_metres", "number", "How near a drawn line must come to a site or a line to join it."),
    Key("decimal", "text", "The decimal mark of tables: point or comma."),
    Key("encoding", "text", "The code page of text that is not Unicode, such as cp1250."),
    Key("sheet", "text", "The sheet, layer, folder or network of the file that holds the links."),
)
