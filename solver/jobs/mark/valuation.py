"""The positions of one maturity on one model: the estimands that value them, and the figures that those give."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from solver.credit.conventions.legs import BP
from solver.credit.deal import Deal
from solver.engine.by_name import with_unevenness
from solver.engine.grid import Grid
from solver.jobs.mark.agenda import Agenda
from solver.jobs.mark.netting import Netting
from solver.measures.cs01_figures import by_name, deltas
from solver.measures.exposure import Exposure
from solver.measures.price_figures import entry, par_spreads
from solver.measures.values import Values
from solver.mlmc.errors import Estimates, LevelStatistics
from solver.mlmc.estimand import Estimand
from solver.mlmc.total import Total
from solver.numerics.arrays import Floats
from solver.numerics.caching import cached_property
from solver.schema.model import Model

_SEED_STRIDE = 0x9E3779B97F4A7C15  # 2^64 over the golden ratio, so that neighbouring seeds share no streams


@dataclass(frozen=True)
class Subtotals:
    """In currency."""

    value: Estimates
    cs01: Estimates
    name_cs01: Estimates
    jump_to_default: Estimates


class Valuation:
    def __init__(self, agenda: Agenda, maturity: date, model: Model) -> None:
        request, pricing = agenda.request, agenda.pricing(maturity, model)
        # Each maturity has its own paths, so that the subtotals' noise adds in squares.
        seed = (request.numerics.seed + _SEED_STRIDE * maturity.toordinal()) % 2**63
        self.request = pricing.model_copy(update={"numerics": request.numerics.model_copy(update={"seed": seed})})
        self._risk_accuracy = request.risk_accuracy
        self._netting = Netting.of(Deal.of(self.request), [request.positions[at] for at in agenda.positions[maturity]])
        self.deal = self._netting.deal

    @cached_property
    def estimands(self) -> dict[str, Sequence[Estimand]]:
        deal, book, accuracy = self.deal, self._netting.book, self.request.accuracy
        grid, exposure = (
            Grid.choose(deal, accuracy, self.request.numerics),
            Exposure(deal, self.request, self._risk_accuracy),
        )
        return {
            "values": with_unevenness(deal, lambda kind, paths: Values(kind(deal, grid), book, accuracy, paths)),
            "CS01s": exposure.cs01(split=True, book=book),
            "jumps to default": [exposure.defaults(range(len(deal.pool.x0)), book)],
        }

    def subtotals(self, totals: Mapping[str, Total]) -> Subtotals:
        value, cs01 = totals["values"].targets[-1:], totals["CS01s"].targets[-1:]
        figures = value, cs01, by_name(totals["CS01s"], 0), totals["jumps to default"].targets
        return Subtotals(*(each.times(self._netting.gross) for each in figures))

    def positions(self, totals: Mapping[str, Total], index_coupon_bp: float | None) -> Iterator[dict[str, Any]]:
        """The fields of each one's result that are computed."""
        netting = self._netting
        upfronts = self._combination(totals["values"], 1, -netting.coupons)
        protection, annuities = self._combination(totals["values"], 1, 0), self._combination(totals["values"], 0, 1)
        par, has_par = par_spreads(protection, annuities, lambda at: self._combination(totals["values"], 1, -at))
        cs01s = totals["CS01s"].estimates(netting.mixed, netting.lows)
        index_coupons = (
            netting.coupons if index_coupon_bp is None else np.full_like(netting.coupons, index_coupon_bp * BP)
        )
        ratios, has_delta = deltas(totals["CS01s"], netting.mixed, netting.lows, index_coupons)
        hedges = ratios.times(-netting.amounts * has_delta / self.deal.pool.weights.sum())
        for at, amount in enumerate(netting.amounts.tolist()):
            yield {
                "status": "live" if amount else "wiped_out",
                "remaining_notional": abs(amount),
                "upfront": entry(upfronts, at),
                "par_spread_bp": entry(par, at, 1 / BP) if has_par[at] else None,
                "value": entry(upfronts, at, amount),
                "accrued": 0.0 - amount * netting.coupons[at] * self.deal.setting.periods.accrued,
                "cs01": entry(cs01s, at, amount),
                "index_hedge": hedges.value[at] + 0.0,
                "index_hedge_error": hedges.rmse[at],
            }

    def _combination(self, total: Total, protection: float, annuity: Floats | float) -> Estimates:
        """By position: protection × its protection leg + annuity × its annuity."""
        tranches, legs = self._netting.lows, self.deal.setting.legs

        def means(stats: LevelStatistics) -> Floats:
            annuities = np.array(stats.detail_means)[:, tranches]
            return np.asarray(protection * stats.target_means[:, tranches] + np.reshape(annuity, (-1, 1)) * annuities)

        return total.estimates(means, tranches, protection + np.abs(annuity) * legs.coupons.sum())


def summed(parts: Sequence[Estimates], count: int) -> Estimates:
    """Over maturities. Their noise is independent, but their biases may all lean one way."""
    zeros = np.zeros(count)
    total = Estimates.added([Estimates(zeros, zeros, zeros), *parts])
    return replace(total, bias=sum((part.bias for part in parts), zeros))
