"""Finds the figures that have moved implausibly since the previous mark, as a slip of the finger moves them.

It needs no model. Each quote is turned into the flat hazard rate that it roughly implies, and the change in the
logarithm of that rate is compared with the market's.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from statistics import fmean, median

from solver.tenor import Tenor
from tranchery_readers.book.parts import Fields
from tranchery_readers.table.cells import listed, quoted

# Limits on one business day's change in a logarithm. CDX IG45's real tranches stayed within 0.07 of their index from
# day to day, but for the thin spreads of its senior tranche, and 34.961% typed for 43.961% is 0.27.
_TRANCHE_LIMIT = 0.15
_INDEX_LIMIT = 0.35
_NAME_LIMIT = 1.0
_FX_LIMIT = 0.05
_CORRELATION_LIMIT = 0.1  # of the base correlation itself
_SMALLEST_MOVE = 0.005  # as an upfront: a senior spread of a few basis points is too noisy to judge by its ratio
_ELASTICITIES = 0.5, 2.5  # an equity tranche moves less than its index, and a senior one more
_GROWTH = 0.3  # the limits grow as this power of the days in between: daily limits are far out in the tails
_NAMES_LISTED = 5


@dataclass(frozen=True)
class _Level:
    """One quote, in a form in which any two days compare."""

    shown: str
    years: float
    hazard: float | None = None
    correlation: float | None = None

    @property
    def loss(self) -> float:
        return -math.expm1(-(self.hazard or 0) * self.years)


class Moves:
    """Compares one pool's fields on two days."""

    def __init__(self, day_before: date, today: date) -> None:
        self._days = day_before, today
        between = (min(self._days) + timedelta(n + 1) for n in range(min(abs((today - day_before).days), 3_650)))
        self._allowance: float = max(sum(day.weekday() < 5 for day in between), 1) ** _GROWTH

    def of_quotes(self, before: Fields, after: Fields, pool: str | None) -> Iterator[str]:
        old, new = (_levels(fields, day) for fields, day in zip((before, after), self._days, strict=True))
        pairs = {key: (old[key], new[key]) for key in new if key in old}
        changes = {
            key: math.log(now.hazard / was.hazard) for key, (was, now) in pairs.items() if was.hazard and now.hazard
        }
        for key, (was, now) in pairs.items():
            attach, detach, maturity = key
            if was.correlation is not None and now.correlation is not None:
                is_odd = abs(now.correlation - was.correlation) > _CORRELATION_LIMIT * self._allowance
            else:
                is_odd = key in changes and abs(now.loss - was.loss) > _SMALLEST_MOVE and self._is_odd(key, changes)
            if is_odd:
                what = "index" if (attach, detach) == (0, 1) else f"{100 * attach:g}-{100 * detach:g}% quote"
                yield (
                    f"The {what}{f' of {quoted(pool)}' if pool else ''} to {maturity} has moved from {was.shown} on "
                    f"{self._days[0]} to {now.shown}, which the rest of the market does not explain. Check both days."
                )

    def _is_odd(self, key: tuple[float, float, date], changes: dict[tuple[float, float, date], float]) -> bool:
        index = changes.get((0, 1, key[2]))
        has_jumped = index is not None and abs(index) > _INDEX_LIMIT * self._allowance
        others = [change for other, change in changes.items() if other != key and other[2] == key[2]]
        limit = _TRANCHE_LIMIT * self._allowance
        if key[:2] == (0, 1):
            return has_jumped and not (others and _follows(median(others), changes[key], limit))
        markets = [
            *([] if index is None else [index]),
            *([median(others)] if others and (has_jumped or index is None) else []),
        ]
        return not any(_follows(changes[key], market, limit) for market in markets or [0.0])

    def of_names(self, before: Fields, after: Fields, pool: str | None) -> Iterator[str]:
        old, new = _spreads(before), _spreads(after)
        changes = {key: math.log(new[key] / old[key]) for key in new if key in old}
        odd = {key[0]: key for key, change in changes.items() if abs(change) > _NAME_LIMIT * self._allowance}
        of_pool = f" of {quoted(pool)}" if pool else ""
        if odd:
            moves = [f"{quoted(name)} from {old[key]:g} to {new[key]:g} bp" for name, key in odd.items()]
            yield f"Spreads{of_pool} have moved far since {self._days[0]}: {listed(moves, _NAMES_LISTED)}."
        was, now = (portfolio.get("realised_loss", 0) for portfolio in (before, after))
        if self._days[0] <= self._days[1] and now < was - 1e-12:
            yield (
                f"The realised loss{of_pool} was {was:.2%} on {self._days[0]}, and is now {now:.2%}. "
                "List the defaulted names too, with their final prices."
            )

    def of_fx(self, before: dict[str, float], after: dict[str, float]) -> Iterator[str]:
        for code in (code for code in after if code in before):
            if abs(math.log(after[code] / before[code])) > _FX_LIMIT * self._allowance:
                yield f"One {code} was worth {before[code]:g} on {self._days[0]}, and is now worth {after[code]:g}."


def _follows(change: float, market: float, limit: float) -> bool:
    low, high = sorted(market * elasticity for elasticity in _ELASTICITIES)
    return low - limit <= change <= high + limit


def _spreads(portfolio: Fields) -> dict[tuple[str, str], float]:
    """By name and tenor."""
    return {
        (name["name"], tenor): spread
        for name in portfolio.get("names", ())
        for tenor, spread in (name.get("spreads_bp") or {"5Y": name.get("spread_bp")}).items()
        if spread and name.get("name")
    }


def _levels(pool: Fields, day: date) -> dict[tuple[float, float, date], _Level]:
    """By attachment, detachment and maturity."""
    portfolio = pool.get("portfolio", {})
    whole = {"attach": 0, "detach": 1, "coupon_bp": portfolio.get("coupon_bp", 0)}
    found = {}
    for quote in (*pool.get("quotes", ()), *(whole | quote for quote in portfolio.get("index", ()))):
        tenor = Tenor.parse(quote["maturity"])
        maturity = tenor.maturity(day) if tenor else date.fromisoformat(quote["maturity"])
        if maturity > day:
            found[quote["attach"], quote["detach"], maturity] = _level(quote, (maturity - day).days / 365)
    return found


def _level(quote: Fields, years: float) -> _Level:
    if (correlation := quote.get("base_correlation")) is not None:
        return _Level(f"a base correlation of {100 * correlation:g}%", years, correlation=correlation)
    if (spread := _mid(quote.get("spread_bp"))) is not None:
        return _Level(f"{spread:g} bp", years, spread / 1e4)
    upfront = 1 - quote["price"] / 100 if quote.get("price") else _mid(quote["upfront"])
    assert upfront is not None
    shown = f"a price of {quote['price']:g}" if quote.get("price") else f"{100 * upfront:g}%"
    # The expected loss L pays for the upfront and the coupons, which run on 1 - L/2 of the notional on average.
    coupons = (quote.get("coupon_bp") or 0) / 1e4 * years
    loss = (upfront + coupons) / (1 + coupons / 2)
    return _Level(shown, years, -math.log1p(-min(max(loss, 1e-5), 1 - 1e-5)) / years)


def _mid(level: float | list[float] | None) -> float | None:
    return fmean(level) if isinstance(level, list) else level
