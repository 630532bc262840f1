"""Differences between states of the market, repriced in full on one grid and the same paths."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from solver.credit.deal import Deal
from solver.engine.by_name import Unevenness, is_uneven
from solver.engine.coupling import NO_DETAILS, CoupledLevels
from solver.engine.domain import Domain
from solver.engine.grid import Grid
from solver.engine.importance import range_probes
from solver.engine.sample import Sample
from solver.engine.simulation import Simulation
from solver.joint.deal import JointDeal
from solver.joint.simulation import law_of, simulation_of
from solver.measures.book import Book
from solver.measures.tolerance import Options, Tolerance, risk_paths
from solver.mlmc.paths import PathLaw
from solver.numerics.arrays import Floats


class Combination:
    """Sums of the tranches' upfronts in several deals, with weights by (row, deal, tranche)."""

    def __init__(self, deals: Sequence[Deal], weights: Floats, grid: Grid, kind: type[Simulation]) -> None:
        counted = [at for at, deal in enumerate(deals) if not kind.is_correction or is_uneven(deal)]
        self.simulations, self._weights = [simulation_of(kind, deals[at], grid) for at in counted], weights[:, counted]

    def __call__(self, level: int, sample: Sample) -> Floats:
        """By (row, tranche, path)."""
        upfronts = [each.payoffs(level, sample).upfront(each.deal.coupons) for each in self.simulations]
        return np.asarray(np.einsum("rdt,dtp->rtp", self._weights, upfronts))

    @property
    def truncation(self) -> Floats:
        return np.asarray(np.einsum("rdt,dt->rt", np.abs(self._weights), [s.truncation for s in self.simulations]))


class Differences(CoupledLevels):
    """The targets are a combination's, by (row, tranche or the book)."""

    def __init__(
        self, lead: Simulation, combination: Combination, book: Book, tolerance: Tolerance, paths: PathLaw
    ) -> None:
        super().__init__(lead)
        self._combination, self._book, self._tolerance = combination, book, tolerance
        self.paths = paths
        furthest = np.abs(combination(0, range_probes(lead))).max(axis=2)
        self.ranges = self._bounded(np.minimum(3 * furthest, 1) * self.random)
        self._truncation = self._bounded(combination.truncation)

    def outputs(self, level: int, sample: Sample) -> tuple[Floats, Floats]:
        return np.vstack([self._book.with_total(row) for row in self._combination(level, sample)]), NO_DETAILS

    @property
    def width(self) -> int:
        return max(len(self._combination.simulations) * self.simulation.width // 2, super().width)

    def cost(self, level: int) -> float:
        return sum(each.cost(level) for each in self._combination.simulations)

    def tolerances(self, values: Floats) -> Floats:
        by_row = values.reshape(-1, len(self.deal.widths) + 1)
        return np.column_stack([self._tolerance(by_row[:, :-1]), np.full(len(by_row), np.inf)]).ravel()

    def hidden_bias(self, values: Floats) -> Floats:
        return np.asarray(self._truncation + 1e-4 * np.abs(values))

    def _bounded(self, bounds: Floats) -> Floats:
        return np.concatenate([self._book.with_bound(row, self.deal) for row in bounds])


def shared_grid(deals: Sequence[Deal], options: Options) -> tuple[Deal, Grid]:
    """A grid that holds all the deals, and the deal whose paths serve them: it has the most periods, jumps and ρ."""
    lead = max(deals, key=lambda deal: len(deal.times))
    if isinstance(lead, JointDeal):
        origin = lead.joint.origin
        if origin.sampling is lead.joint.sampling and origin.market.day < lead.maturity <= origin.horizon:
            lead = JointDeal.under(origin, lead.maturity, lead.tranches)
        return lead, lead.joint.sampling.grid
    if not lead.setting.jumps and (jumping := [deal for deal in deals if deal.setting.jumps]):
        lead = lead.with_model(jumping[0].setting.model, strict=False)
    lead = replace(lead, rho=max(deal.rho for deal in deals))
    domains = [Domain.choose(deal, options.risk_accuracy.abs, options.numerics.x_max) for deal in deals]
    domain = Domain(max(each.far for each in domains), max(each.depth for each in domains))
    if (least := min(deal.rho for deal in deals)) < lead.rho:
        Grid.choose(replace(lead, rho=least), options.accuracy, options.numerics, domain)  # is the scheme stable?
    return lead, Grid.choose(lead, options.accuracy, options.numerics, domain)


def differences(
    deals: Sequence[Deal], weights: Floats, options: Options, book: Book, tolerance: Tolerance
) -> Iterator[Differences]:
    """Estimands that add up: for equal names, and the correction for unequal ones.

    Deals share their paths where they can. A joint model has paths of its own, which only its shifts can use.
    """
    families: dict[object, list[int]] = {}
    for at, deal in enumerate(deals):
        families.setdefault(deal.joint.sampling if isinstance(deal, JointDeal) else None, []).append(at)
    for number, places in enumerate(families.values()):
        own, stream = [deals[at] for at in places], (4, number) if number else ()
        lead, grid = shared_grid(own, options)
        usual = None if isinstance(lead, JointDeal) else risk_paths(Simulation(lead, grid))
        for kind in Simulation, *[Unevenness] * any(map(is_uneven, own)):
            combination = Combination(own, weights[:, places], grid, kind)
            law = usual or law_of(lead, options.numerics.seed, kind)
            assert law
            paths = replace(law, stream=(*[1] * kind.is_correction, *stream))
            yield Differences(kind(lead, grid), combination, book, tolerance, paths)
