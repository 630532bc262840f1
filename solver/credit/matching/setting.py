"""What turns distances to default into chances, and losses into legs."""

from dataclasses import dataclass

from solver.credit.conventions.legs import Legs
from solver.credit.conventions.periods import Periods
from solver.credit.conventions.rate_curve import RateCurve
from solver.credit.matching.cds import CdsTable
from solver.credit.one_name.law import DefaultLaw, default_law
from solver.credit.one_name.process import Process
from solver.numerics.arrays import Floats
from solver.numerics.caching import cached_property
from solver.schema.requests import Jump, Model


@dataclass(frozen=True)
class Setting:
    model: Model
    curve: RateCurve
    periods: Periods
    cds_periods: Periods
    """Those of a name's five-year CDS."""
    clock: Floats | None = None
    """The periods' ends in model time, where that is not calendar time."""

    @cached_property
    def mu(self) -> float:
        if self.model.volatility is None:
            assert self.model.mu is not None
            return self.model.mu
        rate = float(self.curve.zero_rate(self.periods.ends)[-1])
        return rate / self.model.volatility - self.model.volatility / 2

    @property
    def jumps(self) -> tuple[Jump, ...]:
        """The kinds of jump that can happen."""
        return tuple(kind for kind in self.model.jumps if kind.intensity > 0)

    @property
    def process(self) -> Process:
        return Process(self.mu, self.jumps)

    @property
    def continuous(self) -> bool:
        return self.model.monitoring == "continuous"

    @property
    def retires(self) -> bool:
        """Whether recoveries retire the top tranche, as they do with market legs."""
        return self.periods.dates is not None

    @property
    def times(self) -> Floats:
        """The periods' ends in model time."""
        return self.periods.ends if self.clock is None else self.clock

    @cached_property
    def legs(self) -> Legs:
        return Legs.of(self.periods, self.curve)

    @cached_property
    def law(self) -> DefaultLaw:
        return default_law(self.mu, self.times, self.continuous, self.jumps)

    @cached_property
    def cds(self) -> CdsTable:
        return CdsTable(self.mu, self.cds_periods, self.curve, self.continuous, self.jumps)
