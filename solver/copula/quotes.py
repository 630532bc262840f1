"""From tranche quotes to base correlations, and back: the bootstrap, from the lowest detachment up."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np

from solver.copula.pool import SAME_POINT, CopulaPool
from solver.copula.tranches import BaseCorrelations, TrancheValues, known, named, tranche_values
from solver.credit.conventions.legs import BP
from solver.numerics.arrays import Floats
from solver.numerics.caching import cached_property
from solver.numerics.roots import rising_root
from solver.schema import RequestError
from solver.schema.quotes import Quote
from solver.schema.requests import QuotedTranche
from solver.schema.results import Notice, QuoteCopula

MOST_CORRELATION = 0.999
_USUAL_CORRELATION = 0.4  # where the search for the first one starts
_HIGHEST_GUESS = 0.95
_MET = 1e-10  # of a tranche's notional


class CopulaQuotes:
    """One maturity's quotes, by their places among `tranches`. A base correlation that gives no price is refused."""

    def __init__(self, pool: CopulaPool, tranches: Sequence[QuotedTranche]) -> None:
        self.pool, self.tranches, self.curve = pool, tranches, BaseCorrelations()
        self._quotes = {place: tranche.quote for place, tranche in enumerate(tranches) if tranche.quote}
        self.correlations: dict[int, float] = {}
        self._prices: dict[int, Quote] = {}
        self._causes: dict[int, str] = {}
        """Why a quote has no base correlation."""
        self._base_legs = cache(lambda strike, rho: pool.base_legs(np.array([strike]), rho)[:, 0])
        for place in sorted(self._quotes, key=lambda place: (tranches[place].detach, -tranches[place].attach)):
            self._add(place)

    def priced(self) -> tuple[QuotedTranche, ...]:
        """The tranches, with a price in place of each base correlation."""
        return tuple(
            tranche.model_copy(update={"quote": self._prices[place]}) if place in self._prices else tranche
            for place, tranche in enumerate(self.tranches)
        )

    def figures(self) -> dict[int, QuoteCopula]:
        values = self._values
        spreads = values.protection / np.where(values.annuity > 0, values.annuity, np.nan) / BP
        return {
            place: QuoteCopula(
                base_correlation=self.correlations.get(place),
                delta=known(values.deltas[at]),
                upfront=known(values.protection[at] - self.tranches[place].coupon_bp * BP * values.annuity[at]),
                par_spread_bp=known(spreads[at]),
            )
            for at, place in enumerate(self._quotes)
        }

    def warnings(self) -> Iterator[Notice]:
        for cause in dict.fromkeys(self._causes.values()):
            tranches = [self.tranches[place] for place, its in self._causes.items() if its == cause]
            names = named([tranche.attach for tranche in tranches], [tranche.detach for tranche in tranches])
            yield Notice(
                code="no_base_correlation", message=f"The dealers' copula has no base correlation for {names}: {cause}."
            )
        yield from self._values.warnings()

    @cached_property
    def _values(self) -> TrancheValues:
        """At each tranche's coupon, on which its delta depends; or at its spread, if it has none."""
        quoted = {place: self.tranches[place] for place in self._quotes}
        rows = [(each.attach, each.detach, each.coupon_bp * BP or self._terms(at)[0]) for at, each in quoted.items()]
        return tranche_values(self.pool, self.curve, *np.array(rows).T)

    def _terms(self, place: int) -> tuple[float, float]:
        """The coupon and the upfront. A spread is the coupon at which the upfront is 0."""
        quote = self._prices.get(place, self._quotes[place])
        mid = sum(quote.sides) / 2
        return (self.tranches[place].coupon_bp * BP, mid) if quote.spread_bp is None else (mid * BP, 0.0)

    def _add(self, place: int) -> None:
        pool, curve, tranche, given = self.pool, self.curve, self.tranches[place], self._quotes[place].base_correlation
        ends = np.array([tranche.attach, tranche.detach])
        bottom, top = pool.strikes(ends)
        if bottom == top:
            raise RequestError.at(f"/tranches/{place}/quote", "Past defaults have left nothing of this tranche")
        if top >= pool.most_loss:
            if given is not None:
                raise self._refusal(place, "is the top tranche, which has none: give its price, or leave it out")
            return
        if not curve.covers(pool, ends)[0]:
            reached = max(curve.detachments, default=0)
            gap = f"the base correlations below reach {100 * reached:.6g}%, and they must run from 0 with no gap"
            if given is not None:
                raise self._refusal(place, f"has no price: {gap}")
            self._causes[place] = gap
            return

        rho_below = float(curve.at(ends)[0])
        below = self._base_legs(bottom, rho_below)

        def legs(rho: float) -> Floats:
            return np.asarray((self._base_legs(top, rho) - below) / (top - bottom))

        guess = min(rho_below or _USUAL_CORRELATION, _HIGHEST_GUESS)
        if given is not None:
            self._prices[place], rho = self._price(place, *legs(given)), given
        elif isinstance(found := _solve(legs, *self._terms(place), pool, guess), str):
            self._causes[place] = found
            return
        else:
            rho = found
        self.correlations[place] = rho
        if tranche.detach > max(curve.detachments, default=0) + SAME_POINT:
            self.curve = BaseCorrelations((*curve.detachments, tranche.detach), (*curve.correlations, rho))

    def _price(self, place: int, protection: float, annuity: float) -> Quote:
        """An upfront; or a spread, as the market would have it, for a tranche above the first that has no coupon."""
        tranche = self.tranches[place]
        if protection < 0 or annuity < 0:
            leg, change = ("protection", "above") if protection < 0 else ("annuity", "below")
            fault = f"would have a negative {leg} leg: this is too far {change} the base correlation at its attachment"
            raise self._refusal(place, fault)
        if tranche.coupon_bp == 0 and tranche.attach > self.pool.realised_loss and 0 < protection < annuity:
            return Quote.model_construct(spread_bp=float(protection / annuity / BP))
        return Quote.model_construct(upfront=float(protection - tranche.coupon_bp * BP * annuity))

    def _refusal(self, place: int, fault: str) -> RequestError:
        tranche = self.tranches[place]
        cause = f"{named([tranche.attach], [tranche.detach])} {fault}"
        return RequestError.at(f"/tranches/{place}/quote/base_correlation", cause)


def _solve(
    legs: Callable[[float], Floats], coupon: float, upfront: float, pool: CopulaPool, guess: float
) -> float | str:
    """The correlation, or why there is none. A base tranche's protection falls as its correlation rises."""

    def shortfall(rho: float) -> float:
        protection, annuity = legs(rho)
        missed = float(upfront - protection + coupon * annuity)
        return missed if abs(missed) > _MET else 0.0

    # The next base correlation is usually about a sixth of the way from the last one to 1.
    rho = rising_root(shortfall, 0, MOST_CORRELATION, guess, guess + (MOST_CORRELATION - guess) / 6)
    check, random = "Check it against the index", 'random recovery: set copula.recovery to "random"'
    if shortfall(rho) and shortfall(MOST_CORRELATION) < 0:
        advice = f"Senior tranches often need {random}" if pool.recovery == "fixed" else check
        return f"the quote is below its value even at a correlation of {MOST_CORRELATION}. {advice}"
    if shortfall(rho) and shortfall(0) > 0:
        advice = f"{check}, or try {random}" if pool.recovery == "fixed" else check
        return f"the quote is above its value even with no correlation. {advice}"
    return rho
