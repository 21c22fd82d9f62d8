"""Networks, their files, and the four design problems."""

from typing import TYPE_CHECKING

from metaheur.exports import lazy

if TYPE_CHECKING:
    from problems.network import Network

__all__ = [
    "Network",
]

__getattr__ = lazy(
    __name__,
    {
        "Network": "network",
    },
)
