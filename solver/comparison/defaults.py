"""The defaults between two marks, and what they paid each position."""

from collections.abc import Iterator
from dataclasses import dataclass

from solver.schema import MarkResult
from solver.schema.book_results import PositionResult
from solver.schema.comparison import DefaultBetween
from solver.schema.portfolio import Portfolio

_LEAST_DEFAULT = 1e-9
"""Of the pool: a smaller change in what has defaulted is rounding."""


@dataclass(frozen=True)
class PoolDefaults:
    pool: str | None
    names: list[str | None]
    recovery: float | None = None
    losses: tuple[float, float] | None = None
    """The pool's realised loss, before and after. A mark that an earlier release saved does not hold it."""

    def listed(self) -> Iterator[DefaultBetween]:
        return (DefaultBetween(pool=self.pool, name=name, recovery=self.recovery) for name in self.names)

    def payment(self, old: PositionResult, new: PositionResult | None) -> float | None:
        """To one who held `old` until the defaults."""
        held = old.notional if old.side == "buy" else -old.notional
        if old.status != "live":
            return 0
        if old.attach is None or old.detach is None:
            return 0 if old.name not in self.names else None if self.recovery is None else held * (1 - self.recovery)
        if new is None or new.status == "matured":
            return None  # it may have ended before the default, or after it
        if self.losses is not None:
            before, after = (min(max(loss, old.attach), old.detach) for loss in self.losses)
            return held * (after - before) / (old.detach - old.attach)
        # Only losses write a tranche down, unless it is at the top, which recoveries write down too.
        if old.detach < 1 and (new.attach, new.detach) == (old.attach, old.detach):
            return held * (old.remaining_notional / old.notional - new.remaining_notional / new.notional)
        return None


def defaults_between(before: MarkResult, after: MarkResult) -> Iterator[PoolDefaults]:
    """For each pool that has any, under its earlier name."""
    if before.request and after.request:
        yield from filter(None, (defaults_of(*each) for each in _common_pools(before, after)))
        return
    old_names, new_names = ([name.name for name in mark.totals.name_cs01] for mark in (before, after))
    if set(new_names) <= set(old_names) and len(new_names) < len(old_names):
        yield PoolDefaults(None, _gone(old_names, new_names))


def dropped_names(before: MarkResult, after: MarkResult) -> Iterator[str]:
    """Those that left a pool whose realised loss did not grow: perhaps defaults that were booked by half."""
    for pool, old, new in _common_pools(before, after):
        if old.names and new.names and defaults_of(pool, old, new) is None:
            yield from filter(None, _gone(_labels(old), _labels(new)))


def _common_pools(before: MarkResult, after: MarkResult) -> Iterator[tuple[str | None, Portfolio, Portfolio]]:
    earlier, later = before.portfolios(), after.portfolios()
    is_renamed = len(earlier) == len(later) == 1 and None in earlier | later
    for pool, old in earlier.items():
        if new := next(iter(later.values())) if is_renamed else later.get(pool):
            yield pool, old, new


def defaults_of(pool: str | None, old: Portfolio, new: Portfolio) -> PoolDefaults | None:
    lost, recovered = new.realised_loss - old.realised_loss, new.realised_recovery - old.realised_recovery
    if lost + recovered <= _LEAST_DEFAULT:
        return None
    gone = _gone(_labels(old), _labels(new))
    return PoolDefaults(pool, gone, recovered / (lost + recovered), (old.realised_loss, new.realised_loss))


def _labels(portfolio: Portfolio) -> list[str | None]:
    return [name.name for name in portfolio.names or ()]


def _gone(before: list[str | None], after: list[str | None]) -> list[str | None]:
    left = set(after)
    return [name for name in before if name is not None and name not in left] or [None]
