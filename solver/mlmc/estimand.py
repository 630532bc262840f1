"""What multilevel Monte Carlo needs to know of the thing that it estimates."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import reduce
from operator import add

from solver.arrays import Floats
from solver.mlmc.paths import PathLaw
from solver.mlmc.sums import Sums


@dataclass(frozen=True)
class Order:
    """Points `first` to `first + points` of a level. Their sums depend on nothing else but the estimand."""

    level: int
    first: int
    points: int


class Estimand(ABC):
    """Functions of a Brownian path, computed on ever finer levels."""

    paths: PathLaw
    stream: int = 0
    """Estimands with different streams get independent paths."""
    random: bool
    """False if every path gives the same values."""
    weak_order: float
    """The α that theory expects."""
    finest_level: int
    ranges: Floats
    """How far each target can move on a path that was never drawn."""

    @abstractmethod
    def sample(self, level: int, moves: Floats, weights: Floats) -> Sums:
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
    def hidden_bias(self, level: int, values: Floats) -> Floats:
        """The targets' error that no correction shows, if this level is the finest."""

    def run(self, order: Order) -> Sums:
        chunks = self.paths.draw(self.stream, order.level, order.first, order.points)
        return reduce(add, (self.sample(order.level, moves, weights) for moves, weights in chunks))
