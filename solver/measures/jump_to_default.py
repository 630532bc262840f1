"""Jump to default: the payout if a name defaults now, plus the upfront on what is left, less the upfront before."""

from abc import abstractmethod
from dataclasses import replace
from functools import lru_cache

import numpy as np

from solver.credit.deal import Deal
from solver.engine.by_name import ByName
from solver.engine.coupling import NO_DETAILS, CoupledLevels
from solver.engine.grid import Grid
from solver.engine.importance import range_probes
from solver.engine.sample import Sample
from solver.engine.simulation import Density, Simulation
from solver.joint.deal import JointDeal
from solver.measures.book import Book
from solver.measures.name_effects import NameEffects
from solver.measures.tolerance import Tolerance, risk_paths
from solver.mlmc.paths import PathLaw
from solver.numerics.arrays import Floats, Ints

_SIZE = 0.1
_NAMES_AT_ONCE = 64
_STEP = 0.25  # of one name: a finite pool's payoffs are all but linear over it
_TARGET_EFFORT = 5  # node-steps to sum one target on a path


class Defaults(CoupledLevels):
    """The targets are the gains by (name, tranche); or, with a book, its gain by name."""

    def __init__(
        self, simulation: Simulation, names: Ints, tolerance: Tolerance, book: Book | None, paths: PathLaw | None = None
    ) -> None:
        super().__init__(simulation)
        self.names, self.book, self.tolerance = names, book, tolerance
        self.paths = paths or risk_paths(Simulation(self.deal, self.grid))
        self.ranges = self._for_each_name(_SIZE * self.deal.lost.most * self.random)
        self._truncation = self._for_each_name(2 * simulation.truncation)

    @abstractmethod
    def gains(self, level: int, sample: Sample) -> Floats:
        """By (name, tranche or book, path)."""

    def outputs(self, level: int, sample: Sample) -> tuple[Floats, Floats]:
        return self.gains(level, sample).reshape(-1, len(sample.paths)), NO_DETAILS

    def tolerances(self, values: Floats) -> Floats:
        if not self.book:
            return self.tolerance(values.reshape(len(self.names), -1)).ravel()
        # A hedged book's gains are small remainders. They count as no less than the index's, on the gross notional.
        least = self.deal.pool.losses.max() * (1 + self.deal.joint.roughness if isinstance(self.deal, JointDeal) else 1)
        return self.tolerance(np.append(values, least / self.tolerance.floor))[:-1]

    def hidden_bias(self, values: Floats) -> Floats:
        return np.asarray(self._truncation + 1e-4 * np.abs(values))

    def held(self, by_tranche: Floats) -> Floats:
        return self.book.with_total(by_tranche)[-1:] if self.book else by_tranche

    def _for_each_name(self, bounds: Floats) -> Floats:
        return np.tile(self.book.with_bound(bounds, self.deal)[-1:] if self.book else bounds, len(self.names))


class PoolDefaults(Defaults):
    """Where the pool's loss decides the payoffs. What is left of it is the whole pool's, less the name's own part."""

    def __init__(
        self, deal: Deal, grid: Grid, names: Ints, tolerance: Tolerance, book: Book | None, paths: PathLaw | None = None
    ) -> None:
        super().__init__(Simulation(deal, grid), names, tolerance, book, paths)
        pool = deal.pool
        # One entry may stand for all the names of a finite pool.
        self._share = 1 / pool.size if pool.size and len(pool.x0) == 1 else 1.0
        self._first_alike = {(pool.weights[name], pool.recoveries[name]): name for name in names[::-1].tolist()}
        self._after = lru_cache(maxsize=256)(self._deal_after)
        # A solve for each name, where that is less than the adjoint's sweep for each period.
        few = 2 * len(names) < len(deal.times)
        self._own = [
            Density(self.simulation.levels, np.arange(len(pool.x0)) == name) for name in names[: few * len(names)]
        ]
        if not few:
            self.finest_level = ByName(deal, grid).finest_level

    @property
    def width(self) -> int:
        chances = len(self.deal.times) * (1 if self._own else max(_NAMES_AT_ONCE, 16 * self.grid.nodes(1)))
        return max(super().width, 4 * len(self.ranges), chances)

    def cost(self, level: int) -> float:
        sweeps = len(self._own) or (len(self.deal.times) + 1) / 2
        return (
            super().cost(level)
            + sweeps * self.grid.cost(level)
            + len(self.names) * self.simulation.payoff_effort(level)
        )

    def effort(self, level: int) -> float:
        return super().effort(level) + len(self.names) * 20 * len(self.deal.times)

    def gains(self, level: int, sample: Sample) -> Floats:
        deal, pool, simulation = self.deal, self.deal.pool, self.simulation
        absorbed, before = simulation.absorbed(level, sample), simulation.payoffs(level, sample).upfront(deal.coupons)
        gains = np.empty((len(self.names), len(self.ranges) // len(self.names), len(sample.paths)))
        for row, name in enumerate(self.names.tolist()):
            if row % _NAMES_AT_ONCE == 0:
                chances = self._chances(level, sample, slice(row, row + _NAMES_AT_ONCE))
            own = self._share * chances[:, row % _NAMES_AT_ONCE]
            rest = [total - amounts[name] * own for total, amounts in zip(absorbed, simulation.amounts, strict=True)]
            after, payout = self._after(self._first_alike[pool.weights[name], pool.recoveries[name]])
            left = (
                simulation.payoffs_given(after, rest).upfront(deal.coupons) * (after.widths * deal.lost.scales)[:, None]
            )
            gains[row] = self.held(payout[:, None] + left - before)
        return gains

    def _chances(self, level: int, sample: Sample, rows: slice) -> Floats:
        if self._own:
            return np.stack([density.absorbed(level, sample) for density in self._own[rows]], axis=1)
        return self.simulation.levels.chances(level, sample, self.deal.pool.x0[self.names[rows]])

    def _deal_after(self, name: int) -> tuple[Deal, Floats]:
        deal, pool = self.deal, self.deal.pool
        payout = np.clip((self._share * pool.losses[name] - deal.lost.starts) * deal.lost.scales, 0, 1)
        return replace(deal, pool=pool.after_default(name, self._share * float(pool.weights[name]))), payout


class TypicalDefaults(Defaults):
    """A cheap first estimate of each name's gain: that of the average name, scaled by the loss that it has to come."""

    def __init__(
        self, deal: Deal, grid: Grid, names: Ints, tolerance: Tolerance, book: Book | None, paths: PathLaw | None = None
    ) -> None:
        super().__init__(Simulation(deal, grid), names, tolerance, book, paths)
        at_stake = deal.pool.losses * (1 - deal.chances.mean(axis=0))
        self._sizes = at_stake[names] / max(at_stake.mean(), 1e-300)

    def effort(self, level: int) -> float:
        return super().effort(level) + self.simulation.payoff_effort(level) + _TARGET_EFFORT * len(self.ranges)

    def gains(self, level: int, sample: Sample) -> Floats:
        return self.given(self.simulation.absorbed(level, sample))

    def given(self, absorbed: list[Floats]) -> Floats:
        """The gains on paths where the pool has lost and recovered these amounts."""
        deal, simulation, count = self.deal, self.simulation, len(self.deal.pool.x0)
        step = [_STEP * (each.sum() - gone) / count for each, gone in zip(simulation.amounts, absorbed, strict=True)]
        after, before = (
            simulation.payoffs_given(deal, amounts).upfront(deal.coupons)
            for amounts in (list(map(np.add, absorbed, step)), absorbed)
        )
        return np.asarray(self._sizes[:, None, None] * self.held(after - before) / _STEP)


class NameDefaults(Defaults):
    """Name by name: the name's chance goes to 1 at every payment, and what that brings is paid now.

    Its targets are those gains less the typical ones. That difference has little noise, so it needs few paths.
    """

    def __init__(self, typical: TypicalDefaults, distances: Floats, paths: PathLaw) -> None:
        """Each name's default is measured from its place in `distances`."""
        deal, book = typical.deal, typical.book
        self._typical, self._by_name = typical, ByName(deal, typical.grid)
        super().__init__(self._by_name, typical.names, typical.tolerance, book, paths)
        self._effects = NameEffects(self._by_name, 1 if book else len(deal.widths), book)
        self._distances = distances
        self._paid_sooner = self.held(self._worth_of_paying_now()).T
        gains = self.outputs(0, range_probes(self._by_name))[0]
        self.ranges = np.minimum(self.ranges, 3 * np.ptp(gains, axis=1))
        # The domain's ends affect both gains alike, so only the lattice's rounding is left.
        self._truncation = self._for_each_name(2 * (self._by_name.truncation - typical.simulation.truncation))

    @property
    def width(self) -> int:
        return max(self._effects.width, 4 * len(self.ranges))

    def cost(self, level: int) -> float:
        return self._effects.cost(level)

    def gains(self, level: int, sample: Sample) -> Floats:
        if self._distances is self.deal.pool.x0:
            chances = self._by_name.chances(level, sample)
        else:
            chances = self._by_name.levels.chances(level, sample, self._distances)
        by_name = self._effects.by_name(level, sample, 1 - chances)
        typical = self._typical.given(self._by_name.absorbed(level, sample))
        return np.asarray(by_name[:, self.names].swapaxes(0, 1) + self._paid_sooner[:, :, None] - typical)

    def _worth_of_paying_now(self) -> Floats:
        """By (tranche, name): a default now, less one in the first period as the legs have it."""
        deal, pool, legs = self.deal, self.deal.pool, self.deal.setting.legs

        def eaten(amounts: Floats, starts: Floats) -> Floats:
            return np.clip((amounts[self.names] - starts[:, None]) * deal.lost.scales[:, None], 0, 1)

        lost = eaten(pool.losses, deal.lost.starts)
        # A default now takes its recovery off the top with either kind of legs; later ones, only with market legs.
        retired = eaten(pool.recovered, pool.weights.sum() - deal.lost.starts - deal.widths)
        in_legs = legs.annuity_weights.sum() * (lost + retired * deal.setting.retires)
        saved = deal.coupons[:, None] * (legs.riskless_annuity * (lost + retired) - in_legs)
        return np.asarray(lost * (1 - legs.protection_weights.sum()) + saved)
