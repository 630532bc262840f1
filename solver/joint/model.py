"""A joint model on one market: the prior is matched, a pilot's paths are solved, and the weights are fitted on them."""

import math
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from functools import lru_cache, partial
from typing import Any, Self

import numpy as np

from solver.credit.conventions.periods import Periods
from solver.credit.deal import Deal
from solver.credit.market.pool_market import PoolMarket
from solver.credit.matching.cds_values import CdsValues
from solver.credit.matching.setting import Setting
from solver.engine.domain import Domain
from solver.engine.grid import Grid
from solver.engine.importance import usual_law
from solver.engine.sample import Sample
from solver.engine.simulation import Simulation
from solver.joint.instruments import Targets
from solver.joint.misses import Misses
from solver.joint.names import PilotNames, prior_values
from solver.joint.prior import level_of, prior_at, recovering_share
from solver.joint.regression import Regression
from solver.joint.weights import Weights
from solver.mlmc.paths import PathLaw, Paths
from solver.numerics.arrays import Floats
from solver.numerics.caching import on_making_room
from solver.schema.model import Model
from solver.schema.options import Accuracy, Numerics
from solver.spde.steps import Steps

# What the pilot's noise leaves in a tied value falls as 1 over its size. So the size follows the tolerance.
_PILOT_POINTS, _MOST_PILOT_POINTS = 512, 4096
_NAME_ROUNDS = 2  # which take the tightest name from 50% too risky to within 3%
_NAME_ROOM = 3.5  # the furthest that the safest name is moved for that: its spread is then mostly the large jumps'
_MOST_SHIFTS = 8  # that are kept, of all models together: each holds 7 MB, and a part has up to eight scenarios
_kept_shifts: deque[tuple[dict[Any, Any], object]] = deque()
_AFTERWARDS = 0.1  # the weight, in the direction that is tilted, of the moves after a trade has ended
_ROUGHNESS, _SMOOTH_ENTROPY = 8, 0.1
_ROOM = 1.1  # a shifted market keeps the domain, unless it asks for this much more


def keep_shifts(count: int) -> None:
    """Forgets all but the latest shifted models."""
    while len(_kept_shifts) > count:
        with suppress(IndexError):  # another thread may have taken it
            holder, oldest = _kept_shifts.popleft()
            holder.pop(oldest, None)


on_making_room(partial(keep_shifts, 0))


@dataclass(frozen=True, eq=False)
class Sampling:
    """The grid and the paths that a model shares with its shifts, so that their differences have little noise.

    The pilot depends on the market and the quotes alone: so the model is the same for any book, and at any seed.
    """

    accuracy: Accuracy
    grid: Grid
    law: PathLaw
    pilot: list[Paths]
    shifts: dict[object, "JointModel"] = field(default_factory=dict)

    @classmethod
    def of(cls, prior: Deal, accuracy: Accuracy, numerics: Numerics) -> Self:
        usual = Accuracy()
        grid = Grid.choose(prior, accuracy, numerics, _domain(prior, accuracy, numerics))
        law = usual_law(Simulation(prior, grid))
        tighter = min(usual.abs / max(accuracy.abs, 1e-30), usual.rel / max(accuracy.rel, 1e-30))
        points = min(_PILOT_POINTS * 2 ** round(math.log2(max(tighter, 1))), _MOST_PILOT_POINTS)
        pilot = replace(law, seed=0, stream=(3,), is_one_sequence=True).draw(0, 0, points)
        return cls(accuracy, grid, law, list(pilot))

    def grid_for(self, prior: Deal) -> Grid:
        own, wanted = self.grid.domain, _domain(prior, self.accuracy, self.grid.numerics)
        is_enough = wanted.far <= _ROOM * own.far and wanted.depth <= _ROOM * own.depth
        return self.grid if is_enough else replace(self.grid, domain=wanted)


class JointModel:
    """It runs to `horizon`, which is no earlier than the last quoted maturity."""

    def __init__(
        self,
        market: PoolMarket,
        model: Model,
        horizon: date,
        accuracy: Accuracy,
        numerics: Numerics,
        near: "JointModel | None" = None,
    ) -> None:
        """`near` is the model that this is a shift of."""
        assert model.skew
        self.market, self.model, self.horizon, self._near = market, model, horizon, near
        self.targets = targets = Targets(market, model.skew, horizon)
        self.prior = prior = self._matched_prior()
        """To the horizon, with each of the instruments' tranches once. Its names are where the prior matches them."""
        if near and len(prior.times) <= len(near.sampling.grid.times):
            self.sampling: Sampling = near.sampling
            self.grid = self.sampling.grid_for(prior)
        else:
            self.sampling = Sampling.of(prior, accuracy, numerics)
            self.grid = self.sampling.grid
        self.chances = np.concatenate([paths.weights for paths in self.sampling.pilot])
        self.chances /= len(self.chances)
        self.misses = Misses(Simulation(prior, self.grid), targets.instruments)
        self._simulations: dict[type[Simulation], Simulation] = {}
        self.regression = lru_cache(maxsize=2)(self._regression)
        self.law_to = lru_cache(maxsize=4)(self._law_to)
        self._pilot_names = lru_cache(maxsize=2)(self._sweep)
        self.weights: Weights | None = near.weights if near else None
        self._match_names()

    @property
    def origin(self) -> "JointModel":
        """The model that this is a shift of, or itself."""
        return self._near or self

    def shifted(self, market: PoolMarket, model: Model, horizon: date) -> "JointModel":
        """The model on another market or skew, on the same paths."""
        origin, known = self.origin, self.sampling.shifts
        key = market.fingerprint, model.model_copy(update={"basis": 1.0}), horizon
        for each in self, origin:
            if key == (each.market.fingerprint, each.model.model_copy(update={"basis": 1.0}), each.horizon):
                return each
        if (found := known.get(key)) is None:
            found = JointModel(market, model, horizon, self.sampling.accuracy, self.grid.numerics, origin)
            known[key] = found
            _kept_shifts.append((known, key))
            keep_shifts(_MOST_SHIFTS)
        return found

    def simulation(self, kind: type[Simulation]) -> Simulation:
        """To the horizon. All of the model's deals read the same solves."""
        return self._simulations.get(kind) or self._simulations.setdefault(kind, kind(self.deal, self.grid))

    def grid_to(self, maturity: date) -> Grid:
        """Up to the end of the period in which that falls."""
        count, steps = len(self.market.periods(maturity).ends), self.grid.steps
        shorter = Steps(steps.lengths[: steps.period_ends[count - 1]], steps.period_ends[:count])
        return replace(self.grid, steps=shorter, times=self.grid.times[:count])

    def _law_to(self, maturity: date, ends: tuple[tuple[float, float], ...]) -> PathLaw:
        """The prior's paths to the horizon, drawn most where tranches with these ends feel them by this maturity."""
        whole, periods = self.sampling.law, self.market.periods(maturity)
        if whole.direction is None or len(self.deal.times) < len(self.grid.times):
            return whole
        terms = np.column_stack([ends, np.zeros(len(ends))]).T
        deal = replace(self.deal, setting=self.setting_to(periods)).with_tranches(terms)
        own = usual_law(Simulation(deal, self.grid_to(maturity)))
        assert own.direction is not None
        direction = np.append(own.direction, _AFTERWARDS * whole.direction[len(own.direction) :])
        direction /= np.sqrt((direction**2).sum())
        share = float(deal.times[-1] / self.deal.times[-1])
        return replace(own, lengths=whole.lengths, direction=direction, early_share=share)

    def setting_to(self, periods: Periods) -> Setting:
        whole = self.deal.setting
        clock = np.interp(periods.ends, np.append(0, whole.periods.ends), np.append(0, whole.times))
        return replace(whole, periods=periods, clock=clock)

    def cds_values(self, maturity: date) -> CdsValues:
        """What a name's distance to default is worth to the index, under the weights."""
        return self._pilot_names(maturity).weighted(self.pilot_weights, self.pilot_losses, is_marginal=True)

    @property
    def name_misfits(self) -> Floats:
        """Each name's CDS under the weights over its matched value, less 1. The pool's own ratio is taken out."""
        values, wanted = self._under_the_weights()
        return np.asarray(values(self.deal.pool.x0) / wanted - 1)

    @property
    def misfits(self) -> Floats:
        """What the weights alone miss each instrument by, in its widths."""
        assert self.weights
        return np.asarray(np.einsum("pq,p->q", self.pilot_misses, self.chances * self.pilot_weights))[
            : len(self.weights.slopes)
        ]

    @property
    def strains(self) -> Floats:
        assert self.weights
        return self.regression(self._anchor).strains(self.weights.slopes)

    @property
    def relative_entropy(self) -> float:
        """E[w log w]: how far the weights take the model from its prior."""
        weights = np.maximum(self.pilot_weights, 1e-300)
        return float((self.chances * weights * np.log(weights)).sum())

    @property
    def roughness(self) -> float:
        """A measure of the noise that the weights add: under 1 for one or two quoted maturities, and 4 for four."""
        return _ROUGHNESS * max(self.relative_entropy - _SMOOTH_ENTROPY, 0.0)

    @property
    def index_factor(self) -> float:
        """On the names' spreads, to meet the index's quote."""
        has_index = self.market.data.index is not None
        return self.prior.adjusted.factor / self.targets.basis(self.targets.anchor.years) if has_index else 1.0

    @property
    def _anchor(self) -> date:
        assert self.targets.anchor.dates
        return self.targets.anchor.dates.maturity

    def _matched_prior(self) -> Deal:
        market, level = self.targets.prior_market(), level_of(self.market)
        ends = np.unique(np.column_stack([self.targets.instruments.terms[:2], [0, 1]]), axis=1)
        tranches, model = np.vstack([ends, np.zeros(ends.shape[1])]), prior_at(market, self.model, level)
        deal = Deal.on(market, market.periods(self.horizon), model, tranches, strict=False)
        return replace(deal, pool=replace(deal.pool, recovering=recovering_share(market, level)))

    def _match_names(self) -> None:
        """Weights move a tight name more than a wide one, so each name's distance is corrected for that.

        The correction is a function of the name's risk relative to the pool's. A shift with the same prior keeps it.
        """
        x0, near = self.prior.pool.x0, self._near
        if not np.ptp(x0):
            self._corrections = np.zeros((2, 1))
            return self._fit(x0)
        values = prior_values(self.prior, self.targets.anchor, x0.max() + _NAME_ROOM, self.market.data)
        wanted = values(x0)
        risks = np.log(wanted / np.average(wanted, weights=self.prior.pool.losses))
        if near and near.model.model_copy(update={"skew": self.model.skew, "basis": self.model.basis}) == self.model:
            self._corrections = near._corrections
            return self._fit(values.moved(x0, wanted * np.exp(np.interp(risks, *near._corrections))))
        self._fit(x0)
        for _ in range(_NAME_ROUNDS):
            weighted, targets = self._under_the_weights()
            self._fit(weighted.up_to(x0.max() + _NAME_ROOM).moved(x0, targets))
        corrections = np.log(values(self.deal.pool.x0) / wanted)
        self._corrections = np.array([risks, corrections])[:, np.argsort(risks, kind="stable")]
        return None

    def _under_the_weights(self) -> tuple[CdsValues, Floats]:
        """A CDS's value by distance, and the one that each name is to have. The instruments set the pool's level."""
        names, sizes = self._pilot_names(self._anchor), self.prior.pool.losses
        values, wanted = names.weighted(self.pilot_weights, self.pilot_losses, False), names.prior(self.prior.pool.x0)
        return values, wanted * (sizes * values(self.deal.pool.x0)).sum() / (sizes * wanted).sum()

    def _fit(self, x0: Floats) -> None:
        self.deal = replace(self.prior, pool=replace(self.prior.pool, x0=x0))
        simulation = Simulation(self.deal, self.grid)
        losses = [simulation.absorbed(0, Sample(paths, 0))[0] for paths in self.sampling.pilot]
        self.pilot_losses = np.hstack(losses, dtype=np.float32)
        self.pilot_misses = np.vstack([self.misses.of_equal_names(each) for each in losses])
        self.weights = Weights.fitted(self.pilot_misses, len(self.targets.instruments), self.chances, self.weights)
        self.pilot_weights = self.weights(self.pilot_misses)

    def _sweep(self, maturity: date) -> PilotNames:
        # The far end of the domain distorts the paths near it, so no name is moved there.
        farthest = max(0.8 * self.grid.domain.far, self.prior.pool.x0.max() + 1.5 * _NAME_ROOM)
        periods = self.market.periods(maturity)
        return PilotNames(Simulation(self.prior, self.grid), self.sampling.pilot, periods, farthest, self.market.data)

    def _regression(self, maturity: date) -> Regression:
        """Away from every pillar, the index to that maturity joins the instruments. A full structure then adds up."""
        periods: Periods = self.market.periods(maturity)
        instruments, misses, on_pilot = self.targets.instruments, self.misses, self.pilot_misses
        if periods.years not in instruments.years:
            instruments += self.targets.index(periods)
            misses = Misses(Simulation(self.prior, self.grid), instruments)
            on_pilot = misses.of_equal_names(self.pilot_losses)
        pilot = partial(Regression, instruments, misses, on_pilot, self.chances, self.pilot_weights)
        return pilot(self.deal, periods, self.pilot_losses)


def _domain(prior: Deal, accuracy: Accuracy, numerics: Numerics) -> Domain:
    """With room for the names' corrections, and for a tranche a quarter as wide as any that is quoted."""
    x0 = prior.pool.x0 + _NAME_ROOM * bool(np.ptp(prior.pool.x0))
    return Domain.choose(replace(prior, pool=replace(prior.pool, x0=x0)), accuracy.abs / 4, numerics.x_max)
