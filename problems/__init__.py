"""Networks, their files, and the four design problems."""

from typing import TYPE_CHECKING

from metaheur.exports import lazy

if TYPE_CHECKING:
    from problems.backup.problem import Backup
    from problems.diameter.problem import Diameter
    from problems.files.reading import read_network
    from problems.network import Network
    from problems.protection.problem import Protection
    from problems.reliability.problem import Reliability
    from problems.spec import load_problem

__all__ = [
    "Backup",
    "Diameter",
    "Network",
    "Protection",
    "Reliability",
    "load_problem",
    "read_network",
]

__getattr__ = lazy(
    __name__,
    {
        "Backup": "backup.problem",
        "Diameter": "diameter.problem",
        "Network": "network",
        "Protection": "protection.problem",
        "Reliability": "reliability.problem",
        "load_problem": "spec",
        "read_network": "files.reading",
    },
)
