"""The values of a book's tranches as a multilevel estimand, tied to the quotes where there are any."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from solver.credit.deal import Deal
from solver.engine.by_name import with_unevenness
from solver.engine.coupling import CoupledLevels
from solver.engine.domain import Domain
from solver.engine.grid import Grid
from solver.engine.importance import path_law
from solver.engine.sample import Sample
from solver.engine.simulation import Simulation
from solver.joint.deal import JointDeal
from solver.joint.paths import law_for
from solver.joint.simulation import WeightedSimulation
from solver.measures.book import Book
from solver.measures.holdings import Holdings
from solver.measures.prices import ROUNDING, tolerances_of
from solver.measures.tie import Tie
from solver.measures.tolerance import Options
from solver.mlmc.errors import Estimates, LevelStatistics
from solver.mlmc.normals import REPLICATES
from solver.mlmc.paths import PathLaw
from solver.mlmc.sums import by_replicate
from solver.mlmc.total import Total
from solver.numerics.arrays import Floats, Mask
from solver.numerics.caching import cached_property

# A tied leg's share of the request's tolerance is a multiple of the share of its noise that the tie leaves. With these,
# a tranche between two quotes has a quarter of the error, and takes no more paths than it would untied.
_SHARE_FOR_NOISE, _TIGHTEST = 3.5, 0.25
_LEAST_JOINT = 0.8  # of the absolute tolerance: weights make a remote tranche too noisy to be worth more digits


class Quoted(NamedTuple):
    """For each tranche: whether it is a quoted instrument, and if so its quote and the coupon that goes with it."""

    which: Mask
    upfronts: Floats
    coupons: Floats


@dataclass(frozen=True)
class BookValues:
    holdings: Holdings
    book: Book
    tie: Tie | None
    """A joint deal has none here: its simulation ties it."""
    options: Options

    @cached_property
    def estimands(self) -> list[CoupledLevels]:
        deal, tie = self.holdings.deal, self.tie
        if isinstance(deal, JointDeal):
            law = partial(law_for, deal, self.options.numerics.seed)
            return with_unevenness(
                deal, lambda kind, _: Values(self, WeightedSimulation(kind, deal), law(kind.is_correction), True, None)
            )
        if tie is None:
            return self._parts(deal)
        if (
            deal.market is tie.instruments.market
            and deal.setting.periods.years == tie.instruments.setting.periods.years
        ):
            return self._parts(deal.with_tranches(np.hstack([deal.tranches, tie.instruments.tranches])), hedged=True)
        if deal.setting.periods.years == tie.instruments.setting.periods.years:
            return self._parts(deal, hedged=True, quoted=tie.instruments)
        return [*self._parts(deal), *self._parts(tie.instruments, hedged=True, own=False)]

    def _parts(
        self, deal: Deal, hedged: bool = False, own: bool = True, quoted: Deal | None = None
    ) -> list[CoupledLevels]:
        accuracy, numerics = self.options.accuracy, self.options.numerics
        tolerance = accuracy.abs * (_TIGHTEST if hedged else 1)
        domains = [Domain.choose(each, tolerance, numerics.x_max) for each in (deal, quoted) if each]
        grid = Grid.choose(deal, accuracy, numerics, max(domains, key=lambda domain: domain.far))

        def values(kind: type[Simulation], paths: PathLaw | None) -> Values:
            simulation = kind(deal, grid)
            paths = paths or path_law(simulation, partial(tolerances_of, accuracy))
            paths = paths if own else replace(paths, stream=(2, *paths.stream[:1]))
            return Values(
                self, simulation, paths, own, (kind(quoted, grid) if quoted else simulation) if hedged else None
            )

        return with_unevenness(deal, values)

    @cached_property
    def quotes(self) -> Quoted:
        deal, tie = self.holdings.deal, self.tie
        if isinstance(deal, JointDeal):
            places, upfronts, coupons = deal.tie.quoted, deal.tie.upfronts, deal.tie.coupons
        elif tie:
            places, upfronts, coupons = tie.quoted, tie.upfronts[tie.quoted], tie.instruments.coupons[tie.quoted]
        else:
            places, upfronts, coupons = np.full(len(deal.widths), -1), deal.coupons, deal.coupons
        return Quoted(places >= 0, np.where(places >= 0, upfronts, 0), np.where(places >= 0, coupons, 0))

    def value(self, total: Total) -> Estimates:
        at_quotes = Estimates.exact(np.array([(self.book.holdings * self.quotes.upfronts).sum()]))
        return Estimates.added([total.targets[-1:], at_quotes]).times(self.book.gross)

    def legs(self, total: Total, protection: float, annuity: Floats | float, tied: bool = True) -> Estimates:
        """By trade: protection × its protection leg + annuity × its annuity."""
        deal, tranches = self.holdings.deal, self.holdings.lows
        of_protection, of_annuity, known = (np.full(len(tranches), each) for each in (protection, annuity, 0.0))
        if isinstance(deal, JointDeal) and not tied:
            known = -(of_protection * deal.tie.closed[0, tranches] + of_annuity * deal.tie.closed[1, tranches])
        if self.tie and not tied:
            tranches = tranches + len(deal.widths)
        else:
            # A quoted tranche's protection leg is its quote plus its coupon, so only another coupon brings an error.
            is_quoted, upfronts, coupons = (each[tranches] for each in self.quotes)
            known = known + protection * upfronts
            of_annuity, of_protection = of_annuity + protection * coupons, of_protection * (1 - is_quoted)

        def means(stats: LevelStatistics) -> Floats:
            annuities = np.array(stats.detail_means)[:, tranches]
            return np.asarray(
                of_protection[:, None] * stats.target_means[:, tranches] + of_annuity[:, None] * annuities
            )

        scales = of_protection + np.abs(of_annuity) * deal.setting.legs.coupons.sum()
        return Estimates.added([total.estimates(means, tranches, scales), Estimates.exact(known)])


class Values(CoupledLevels):
    """The targets are the protection legs; with a tie, the model's own after the tied ones; and then the book's value,
    less that of its quoted tranches at their quotes. The details are the annuities.

    The tranches are the simulation's first, if it has them (`own`). The instruments are the last of `hedge`.
    """

    def __init__(
        self, task: BookValues, simulation: Simulation, paths: PathLaw, own: bool, hedge: Simulation | None
    ) -> None:
        super().__init__(simulation)
        self._task, self._own, self._hedge, self.paths = task, own, hedge, paths
        self._count = len(task.holdings.deal.widths)
        discount = self.deal.setting.legs.default_discounts.max()
        self.ranges = self._bounded(simulation.reach * discount * self.random)
        self._truncation = self._bounded(simulation.truncation)
        if isinstance(simulation, WeightedSimulation):
            self.known = np.append(simulation.known, 0)

    def outputs(self, level: int, sample: Sample) -> tuple[Floats, Floats]:
        task, tie, payoffs = self._task, self._task.tie, self.simulation.payoffs(level, sample)
        count, is_main = self._count, not self.simulation.is_correction
        targets = np.zeros((len(self.ranges), len(sample.paths)))
        annuities = np.zeros((len(targets) - 1, REPLICATES))
        coupons, holdings = task.holdings.deal.coupons, task.book.holdings
        if self._own:
            targets[:-1].reshape(-1, count, len(sample.paths))[:] = payoffs.protection[:count]
            annuities.reshape(-1, count, REPLICATES)[:] = by_replicate(payoffs.annuity[:count], sample.paths.weights)
            targets[-1] = -np.einsum("t,tp->p", holdings * coupons, payoffs.annuity[:count])
        if tie is None:  # so that a book of quoted tranches has no rounding for an error
            which, upfronts, quoted_coupons = task.quotes
            targets[:count][which] = (is_main * upfronts[:, None] + quoted_coupons[:, None] * payoffs.annuity)[which]
        elif self._hedge:
            quoted = payoffs if self._hedge is self.simulation else self._hedge.payoffs(level, sample)
            last = slice(-len(tie.upfronts), None)
            misses = quoted.protection[last] - tie.instruments.coupons[:, None] * quoted.annuity[last]
            misses -= is_main * tie.upfronts[:, None]
            targets[:count] -= np.einsum("tq,qp->tp", tie.ratios[0], misses)
            annuities[:count] -= np.einsum("tq,qr->tr", tie.ratios[1], by_replicate(misses, sample.paths.weights))
            targets[-1] += np.einsum("q,qp->p", np.einsum("t,tq->q", holdings * coupons, tie.ratios[1]), misses)
        targets[-1] += (
            np.einsum("t,tp->p", holdings, targets[:count]) - is_main * (holdings * task.quotes.upfronts).sum()
        )
        return targets, annuities

    def cost(self, level: int) -> float:
        return super().cost(level) * (1 if self._hedge in (None, self.simulation) else 2)

    def tolerances(self, values: Floats) -> Floats:
        tolerances = np.full(len(values), np.inf)
        unknown = (values - self.known)[: self._count]  # of a quoted tranche's protection, the worth of its coupon
        accuracy = self._task.options.accuracy
        least = accuracy.abs * np.clip(3 * self._shares, _LEAST_JOINT, 1) * isinstance(self.deal, JointDeal)
        tolerances[: self._count] = np.maximum(self._shares * tolerances_of(accuracy, unknown), least)
        return tolerances

    @cached_property
    def _shares(self) -> Floats | float:
        tied = self.simulation if isinstance(self.simulation, WeightedSimulation) else self._task.tie
        if tied is None or self.simulation.is_correction:  # the main part sets the tolerances
            return 1.0
        tightest = max(_TIGHTEST, self.deal.joint.roughness / 2) if isinstance(self.deal, JointDeal) else _TIGHTEST
        return np.where(self._task.quotes.which, 1, np.minimum(np.maximum(_SHARE_FOR_NOISE * tied.left, tightest), 1))

    def hidden_bias(self, values: Floats) -> Floats:
        return np.asarray(self._truncation + self._with_book(ROUNDING * np.abs(values[: self._count])))

    def _bounded(self, bounds: Floats) -> Floats:
        """Bounds for the targets, from those for the simulation's tranches."""
        tie = self._task.tie
        if self._own or tie is None:
            return self._with_book(bounds[: self._count])
        return self._with_book(np.einsum("tq,q->t", np.abs(tie.ratios[0]), bounds))

    def _with_book(self, bounds: Floats) -> Floats:
        task, tie = self._task, self._task.tie
        book = replace(task.book, holdings=task.book.holdings * ~task.quotes.which)
        return np.concatenate([bounds] * bool(tie) + [book.with_bound(bounds, task.holdings.deal)])
