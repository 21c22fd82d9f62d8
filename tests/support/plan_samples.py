"""Small problems whose plans can be worked out by hand."""

from problems import Link, Network, Node

PLACES = {
    "Paris": (2.35, 48.86),
    "Lyon": (4.84, 45.76),
    "Bordeaux": (-0.58, 44.84),
    "Nantes": (-1.55, 47.22),
    "Lille": (3.06, 50.63),
}
# A ring with Lille on a spur, then two candidates.
LINKS = [
    ("Paris", "Lyon", 0.002, None),
    ("Lyon", "Bordeaux", 0.003, None),
    ("Bordeaux", "Nantes", 0.001, None),
    ("Nantes", "Paris", 0.004, None),
    ("Paris", "Lille", 0.01, None),
    ("Lille", "Nantes", 0.005, 40),
    ("Nantes", "Lyon", 0.005, 70),
]


def france(*, candidates=True, names=None):
    name = dict(zip(PLACES, names or PLACES, strict=True))
    links = [
        Link(
            id=f"L{k}",
            source=name[a],
            target=name[b],
            failure=failure,
            length=100.0 * (k + 1),
            cost=cost or 0,
            existing=cost is None,
        )
        for k, (a, b, failure, cost) in enumerate(LINKS)
        if candidates or cost is None
    ]
    nodes = [Node(name=name[place], position=at) for place, at in PLACES.items()]
    return Network(
        name="/home/a/france.csv", nodes=tuple(nodes), links=tuple(links), geographic=True
    )
