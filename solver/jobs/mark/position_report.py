"""The results of one group's positions."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from solver.copula.tranches import TrancheValues
from solver.credit.conventions.legs import BP
from solver.jobs.mark import hedges, warnings
from solver.jobs.mark.book import Group, MarkedBook
from solver.jobs.mark.dealers.curves import copula_values
from solver.jobs.mark.market_risk import far_names, index_cs01
from solver.jobs.mark.tally import Tally
from solver.measures.price_figures import ZERO, entry
from solver.numerics.arrays import Floats
from solver.numerics.caching import cached_property
from solver.schema.book_results import FitShare, MaturityFit, ModelRange, PositionResult, PositionTerms
from solver.schema.results import Notice


def model_range(value: float, changes: Floats) -> ModelRange:
    """The range of a value, given the change in it under each other prior."""
    return ModelRange(low=value + changes.min(initial=0), high=value + changes.max(initial=0))


class GroupReport:
    def __init__(self, book: MarkedBook, group: Group, fits: Sequence[MaturityFit], tally: Tally) -> None:
        self._book, self.group, self._fits, self._tally = book, group, fits, tally
        pool, trades = group.pool, group.trades
        self._remaining = trades.remaining(pool.market) * group.is_live
        self.accrued = trades.accrued(pool.market, group.maturity) * self._remaining + 0.0
        coupon_bp = pool.index_coupon_bp
        self._index_coupons = trades.coupons if coupon_bp is None else np.full(len(trades), coupon_bp * BP)
        first = next((at for at, fit in enumerate(fits) if fit.pool == pool.index.name), None)
        blend = pool.blend(group.maturity).items() if pool.index.is_quoted and first is not None else ()
        self._blend = [FitShare(fit=(first or 0) + at, weight=weight) for at, weight in blend]

    def positions(self) -> Iterator[tuple[int, PositionResult]]:
        group, pool = self.group, self.group.pool
        figures = self._figures() if group.is_live else iter([{}] * len(group.places))
        for at, (place, found) in enumerate(zip(group.places, figures, strict=True)):
            position = self._book.request.positions[place]
            terms = position.model_dump(include=set(PositionTerms.model_fields))
            terms |= {"pool": pool.name, "currency": pool.currency, "maturity": group.maturity}
            terms["index_coupon_bp"] = position.coupon_bp if pool.index_coupon_bp is None else pool.index_coupon_bp
            yield place, PositionResult.model_validate(terms | (found if self._remaining[at] else self._idle()))

    def _idle(self) -> dict[str, Any]:
        """The figures of a position that has matured or been wiped out."""
        status, why = "wiped_out", "Past defaults have left nothing of it."
        if not self.group.is_live:
            status, why = "matured", f"It matured on {self.group.maturity}."
        estimates = "upfront", "model_upfront", "value", "cs01", "market_cs01", "market_delta"
        return (
            dict.fromkeys((*estimates, *self._book.request.sensitivities), ZERO)
            | dict.fromkeys(("remaining_notional", "accrued", "index_hedge", "index_hedge_error"), 0.0)
            | {"model_range": ModelRange(low=0, high=0) if "model_range" in self._book.request.measures else None}
            | {"fit": None, "par_spread_bp": None, "status": status, "warnings": [Notice(code=status, message=why)]}
        )

    def _figures(self) -> Iterator[dict[str, Any]]:
        group, tally, request = self.group, self._tally, self._book.request
        pool, trades = group.pool, group.trades
        amounts = trades.amounts * self._remaining
        plain = {name: tally[*group.key, name] for name in ("upfront", "model_upfront", "cs01", "market_cs01")}
        plain |= {name: tally[*group.key, name] for name in request.sensitivities}
        par = tally[*group.key, "par"].times(1 / BP / np.maximum(tally[*group.key, "annuity"].value, 1e-300))
        per_unit = amounts * hedges.of_index(group, tally, "market_cs01", self._delta_coupons())
        far = far_names(group)
        for at, maturity in far.items():
            per_unit[at] = amounts[at] * index_cs01(self._book, tally, pool.index, maturity, self._index_coupons[at])
        deltas = plain["market_cs01"].times(np.divide(1, per_unit, out=np.zeros_like(per_unit), where=amounts != 0))
        index_hedges, index_errors = self._index_hedges(amounts)
        is_exact = group.is_exact
        doubts = list(warnings.of_fits(group, self._blend, self._fits))
        copulas = self.copula.positions() if self.copula else [None] * len(trades)
        nearest = max(self._blend, key=lambda share: share.weight, default=None)
        has_range = "model_range" in request.measures
        others = tally[*group.key, "other priors"].value if has_range else np.empty((0, 0))
        for at, place in enumerate(group.places):
            rests_on_fits = not is_exact[at]
            yield {name: entry(figure, at) for name, figure in plain.items()} | {
                "status": "live",
                "remaining_notional": abs(amounts[at]),
                "fit": nearest.fit if nearest and not trades.is_name[at] else None,
                "blend": [] if trades.is_name[at] else self._blend,
                "tied": not rests_on_fits or pool.is_tied,
                "par_spread_bp": entry(par, at) if np.isfinite(par.value[at]) else None,
                "value": entry(plain["upfront"], at, amounts[at]),
                "accrued": self.accrued[at],
                "market_delta": entry(deltas, at),
                "index_hedge": index_hedges[at] + 0.0,
                "index_hedge_error": index_errors[at],
                "copula": None if trades.is_name[at] else copulas[at],
                "model_range": model_range(amounts[at] * plain["upfront"].value[at], others[:, at])
                if has_range
                else None,
                "warnings": [*doubts * rests_on_fits, *warnings.of_position(request.positions[place], far.get(at))],
            }

    def _delta_coupons(self) -> Floats:
        """Under the joint model a tranche's delta is the dealers': the index is at its fixed coupon, or at par."""
        pool, trades = self.group.pool, self.group.trades
        if not pool.is_joint or pool.index_coupon_bp is not None:
            return self._index_coupons
        protection, annuity = self._tally[*self.group.key, "index legs"].value
        return np.where(trades.is_index | trades.is_name, self._index_coupons, protection / annuity)

    def _index_hedges(self, amounts: Floats) -> tuple[Floats, Floats]:
        """The index notionals that offset the positions' `cs01`, and their errors. An index position's has no error."""
        group, tally, trades = self.group, self._tally, self.group.trades
        is_own = trades.is_index & (group.pool.like is None)
        cs01s = tally[*group.key, "cs01"]
        own = np.where(is_own, amounts, 0) * np.nan_to_num(
            hedges.of_index(group, tally, "cs01", trades.coupons), posinf=0
        )
        notionals = hedges.to_buy(group, tally, "cs01", self._index_coupons) * group.pool.fx
        return np.where(is_own, own, cs01s.value) * notionals, np.where(is_own, 0, cs01s.rmse) * np.abs(notionals)

    @cached_property
    def copula(self) -> TrancheValues | None:
        return copula_values(self._book, self.group, self._fits)
