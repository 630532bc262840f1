"""Paths on one level, with what has been worked out along them so far."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

from solver.mlmc.paths import Paths, coarsened
from solver.numerics.arrays import Floats
from solver.spde.steps import REFINEMENT

T = TypeVar("T")


class Sample:
    """A level and the one below share solves, and scenarios share moves: each is computed once."""

    def __init__(self, paths: Paths, level: int) -> None:
        self.paths, self.level = paths, level
        self._known: dict[Hashable, Any] = {}
        self._latest: Hashable = None

    def once(self, key: Hashable, compute: Callable[[], T]) -> T:
        if key not in self._known:
            self._known[key] = compute()
        return cast(T, self._known[key])

    def latest(self, key: Hashable, compute: Callable[[], T]) -> T:
        """As `once`, for what is so large that only one is kept."""
        if key != self._latest:
            self._known.pop(self._latest, None)
            self._latest = key
        return self.once(key, compute)

    def moves(self, level: int) -> Floats:
        """The increments over the time steps of this level, or of a coarser one."""
        if level == self.level:
            return self.paths.moves
        return self.once(("moves", level), lambda: coarsened(self.moves(level + 1), REFINEMENT))
