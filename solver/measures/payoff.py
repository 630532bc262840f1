"""A user's function of the pool's loss path, as a multilevel estimand."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solver.credit.deal import Deal
from solver.engine.by_name import ByName, is_uneven
from solver.engine.coupling import NO_DETAILS, CoupledLevels
from solver.engine.drawn_losses import drawn_amounts, of_equal_names, pool_loss, rising
from solver.engine.grid import Grid
from solver.engine.importance import path_law, probes
from solver.engine.payoffs import Payoffs
from solver.engine.sample import Sample
from solver.engine.simulation import Simulation
from solver.measures.prices import ROUNDING, tolerances_of
from solver.numerics.arrays import Floats
from solver.schema import RequestError
from solver.schema.options import Accuracy, Numerics

MOST_ROWS = 1000
_THINNEST = 0.01  # the grid is chosen for a payoff that is as sensitive as a tranche of this width
_PILOT_POINTS = 192, 48, 12  # more on the fine levels than a price needs: a digital's corrections are mostly 0
_PROBE_DRAWS = 12  # of a finite pool's defaults on each probe: enough to show where the payoff moves
_CALL_EFFORT, _DRAW_EFFORT, _NAME_EFFORT = 40, 300, 10  # node-steps at a payment: a few NumPy calls; a binomial; a name


@dataclass(frozen=True)
class LossPaths:
    """What a payoff is given."""

    times: Floats
    """The end of each period, in years from today."""
    discounts: Floats
    """The discount factor of each period's payment."""
    accruals: Floats
    """The length of each period, as its coupon counts it."""
    loss: Floats
    """By (time, path): the pool's loss, with its `realised_loss`, as a fraction of the original pool."""


Payoff = Callable[[LossPaths], ArrayLike]
"""It gives one value for each path, or several rows of them."""


class CheckedPayoff:
    """Calls a payoff, and refuses what is not one finite number for each row and path."""

    def __init__(self, payoff: Payoff, deal: Deal) -> None:
        periods = deal.setting.periods
        self._payoff, self._rows = payoff, 0
        self._schedule = periods.ends, deal.market.curve.discount(periods.payment_times), periods.accruals

    def __call__(self, loss: Floats) -> Floats:
        """By (row, path)."""
        times, discounts, accruals = (each.copy() for each in self._schedule)
        try:
            returned = self._payoff(LossPaths(times, discounts, accruals, loss.copy()))
        except Exception as error:
            cause = f"The payoff raised {type(error).__name__}: {error}"
            raise RequestError.at(
                "/payoff", f"{cause}. paths.loss had the shape {loss.shape}, by (time, path)"
            ) from error
        values = self._as_rows(returned, loss.shape[1])
        if not np.isfinite(values).all():
            row, path = np.argwhere(~np.isfinite(values))[0]
            found = "NaN" if np.isnan(values[row, path]) else "an infinite value"
            cause = f"The payoff returned {found}, for a path whose loss goes from {loss[0, path]:.4g} to"
            raise RequestError.at("/payoff", f"{cause} {loss[-1, path]:.4g}. It has to be finite on every path")
        return values

    def path_by_path(self, loss: Floats) -> Floats:
        """As a call, but it refuses values that change with the other paths. A payoff may draw numbers of its own."""
        values, again, some = self(loss), self(loss), self(loss[:, ::-3])
        gaps = np.abs(values[:, ::-3] - some)
        if np.array_equal(values, again) and (gaps > 1e-4 * np.abs(values).max(axis=1, keepdims=True)).any():
            cause = "The payoff's value on a path depends on the other paths"
            raise RequestError.at("/payoff", f"{cause}. paths.loss is by (time, path), so sums over time take axis=0")
        return values

    def _as_rows(self, returned: ArrayLike, paths: int) -> Floats:
        try:
            values = np.asarray(returned)
        except ValueError:
            raise RequestError.at("/payoff", "The payoff returned rows that differ in shape") from None
        if values.dtype.kind not in "biuf":
            found = "None" if returned is None else f"{values.dtype.name} values"
            raise RequestError.at("/payoff", f"The payoff returned {found}, and should return real numbers")
        if values.ndim not in (1, 2) or values.shape[-1] != paths or not 0 < values.size <= MOST_ROWS * paths:
            cause = f"The payoff returned the shape {values.shape} for {paths} paths. It should be ({paths},), or"
            raise RequestError.at("/payoff", f"{cause} (rows, {paths}) with up to {MOST_ROWS:,} rows")
        rows = np.atleast_2d(values).astype(float)
        self._rows = self._rows or len(rows)
        if len(rows) != self._rows:
            raise RequestError.at("/payoff", f"The payoff returned a shape of {len(rows)} rows, after {self._rows}")
        return rows


class PayoffEstimand(CoupledLevels):
    """The targets are the payoff's rows."""

    def __init__(self, payoff: CheckedPayoff, simulation: Simulation, accuracy: Accuracy) -> None:
        super().__init__(simulation)
        self.payoff, self._accuracy, self.pilot_points = payoff, accuracy, _PILOT_POINTS
        self.random = self.random or bool(self.deal.pool.size)

    def cost(self, level: int) -> float:
        """Names are drawn, so a pool of its own names needs no recursion."""
        by_name = isinstance(self.simulation, ByName)
        return self.grid.cost(level) * ((len(self.deal.times) + 1) / 2 if by_name else 1)

    def effort(self, level: int) -> float:
        pool = self.deal.pool
        drawing = _NAME_EFFORT * len(pool.x0) if isinstance(self.simulation, ByName) else _DRAW_EFFORT * bool(pool.size)
        return super().effort(level) + (_CALL_EFFORT + drawing) * len(self.deal.times) * (2 if level else 1)

    def tolerances(self, values: Floats) -> Floats:
        return tolerances_of(self._accuracy, values)

    def hidden_bias(self, values: Floats) -> Floats:
        truncation = self.ranges * min(self.simulation.miscounted_loss / _THINNEST, 1)
        return np.asarray((ROUNDING if self.random else 1e-9) * np.abs(values) + truncation)


class PlainPayoff(PayoffEstimand):
    """Under a model with no skew, whose paths are drawn where the payoff moves."""

    def __init__(self, payoff: Payoff, deal: Deal, accuracy: Accuracy, numerics: Numerics) -> None:
        start = deal.pool.realised_loss
        deal = deal.with_tranches(np.array([[start], [start + _THINNEST], [0.0]]))
        grid, kind = Grid.choose(deal, accuracy, numerics), ByName if is_uneven(deal) else Simulation
        super().__init__(CheckedPayoff(payoff, deal), kind(deal, grid), accuracy)
        scout = _Scout(deal, grid, self.payoff)
        losses = scout.losses(probes(scout, np.linspace(-7.5, 5, 32), np.array([-4.0, -2, 9])))
        self.ranges = np.ptp(self.payoff.path_by_path(losses), axis=1) * self.random
        self.paths = path_law(scout, self.tolerances)

    def outputs(self, level: int, sample: Sample) -> tuple[Floats, Floats]:
        return self.payoff(pool_loss(self.deal, drawn_amounts(self.simulation, level, sample))), NO_DETAILS


class _Scout(Simulation):
    """Shows `path_law` the payoff in place of protection legs."""

    def __init__(self, deal: Deal, grid: Grid, payoff: CheckedPayoff) -> None:
        super().__init__(deal, grid)
        self._payoff, self._draws = payoff, _PROBE_DRAWS if deal.pool.size else 1

    def losses(self, sample: Sample) -> Floats:
        """By (period, draw × path)."""
        means = np.tile(rising(self.absorbed(0, sample)[0]), self._draws)
        return pool_loss(self.deal, of_equal_names(self.deal, means, np.random.default_rng(0)))

    def payoffs(self, level: int, sample: Sample, weights: Floats | None = None) -> Payoffs:
        means = self._payoff(self.losses(sample)).reshape(-1, self._draws, len(sample.paths)).mean(axis=1)
        return Payoffs(means, means, NO_DETAILS)
