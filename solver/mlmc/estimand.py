"""What multilevel Monte Carlo needs to know of the thing that it estimates."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from operator import add

from solver.mlmc.normals import REPLICATES
from solver.mlmc.paths import PathLaw, Paths
from solver.mlmc.sums import Sums
from solver.numerics.abandoning import stop_if_abandoned
from solver.numerics.arrays import Floats

_MOST_NUMBERS = 2**21  # 16 MB an array, of which a sample holds several


@dataclass(frozen=True)
class Order:
    """Points `first` to `first + points` of a level. Their sums depend on nothing else but the estimand."""

    level: int
    first: int
    points: int


class Estimand(ABC):
    """Functions of a path, computed on ever finer levels."""

    paths: PathLaw
    random: bool
    """False if every path gives the same values."""
    weak_order: float
    """The α that theory expects."""
    finest_level: int
    ranges: Floats
    """How far each target can move on a path that was never drawn."""
    known: Floats | float = 0.0
    """The part of each target that every path has, such as a quote that it is tied to."""
    pilot_points: tuple[int, int, int] = 192, 24, 4
    """The first round's points on each level."""

    @abstractmethod
    def sample(self, level: int, paths: Paths) -> Sums:
        """The level's weighted corrections: its values, less those of the level below on the same paths."""

    @abstractmethod
    def cost(self, level: int) -> float:
        """The work of a sample, as the budget counts it."""

    @abstractmethod
    def effort(self, level: int) -> float:
        """Its time, in the same unit: `cost`, and drawing the path and the payoff."""

    @abstractmethod
    def tolerances(self, values: Floats) -> Floats:
        """The root-mean-square error allowed to targets of these values."""

    @abstractmethod
    def hidden_bias(self, values: Floats) -> Floats:
        """The targets' error that no correction shows and no level removes."""

    def least_bias(self, level: int) -> Floats | float:
        """What is known of the targets' bias on this level, without the corrections."""
        return 0.0

    @property
    def width(self) -> int:
        """The most numbers that `sample` holds for a path in one array, beside the path itself."""
        return len(self.ranges)

    def some_sums(self) -> Sums:
        """Any of level 0, to show how large they are."""
        return self.run(Order(0, 0, 1))

    def run(self, order: Order) -> Sums:
        return reduce(add, self._in_parts(order))

    def _in_parts(self, order: Order) -> Iterator[Sums]:
        at_once = max(_MOST_NUMBERS // (self.width * REPLICATES), 1) * REPLICATES
        for paths in self.paths.draw(order.level, order.first, order.points):
            for first in range(0, len(paths), at_once):
                stop_if_abandoned()
                yield self.sample(order.level, paths.take(slice(first, first + at_once)))
