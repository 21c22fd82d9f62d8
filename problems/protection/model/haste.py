"""Cutting short the listing of backup routes, when a run has too little time for it."""

from collections.abc import Callable


class Haste:
    """Decides which assets get only the quickest route, and remembers them."""

    def __init__(self, is_late: Callable[[], bool] = lambda: False) -> None:
        self._is_late = is_late
        self.skipped: set[int] = set()

    def skips(self, asset: int) -> bool:
        """Whether there is no time left to compare this asset's routes."""
        if self.skipped or self._is_late():
            self.skipped.add(asset)
        return bool(self.skipped)
