"""Trades on one pool to one date: on tranches, on the index and on single names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, Protocol, Self

import numpy as np

from solver.credit.conventions.legs import BP
from solver.credit.conventions.periods import COUPON_YEAR, Periods, holidays_of
from solver.credit.loss.pool import tranche_widths
from solver.credit.market.pool_market import PoolMarket
from solver.numerics.arrays import Floats, Mask
from solver.numerics.caching import cached_property
from solver.schema.book import Position


class NewDefaults(NamedTuple):
    """Defaults that come on top of a market's realised ones, as in a scenario."""

    loss: float = 0.0
    """The loss and the recovery are fractions of the original pool."""
    recovery: float = 0.0
    recoveries: Mapping[str, float] = {}
    """Each defaulted name's recovery rate, by its label."""


NO_DEFAULTS = NewDefaults()


class Seasoned(Protocol):
    """A pool's past defaults, and the labels of the names that survive them."""

    @property
    def realised_loss(self) -> float: ...
    @property
    def realised_recovery(self) -> float: ...
    @property
    def labels(self) -> Sequence[str | None]: ...


@dataclass(frozen=True)
class Trades:
    """Arrays with an entry for each trade. Amounts are in currency, and seen by the holder."""

    attach: Floats
    detach: Floats
    """A single-name CDS has 0 and 1 here, as placeholders."""
    coupons: Floats
    amounts: Floats
    """The original notional; negative where protection is sold."""
    names: tuple[str | None, ...]
    """The label of a single-name CDS's reference name; None for a tranche."""

    @classmethod
    def of(cls, positions: Sequence[Position]) -> Self:
        rows = [
            (
                each.attach or 0.0,
                each.detach or 1.0,
                each.coupon_bp * BP,
                each.notional * (1 if each.side == "buy" else -1),
            )
            for each in positions
        ]
        attach, detach, coupons, amounts = np.array(rows).T
        return cls(attach, detach, coupons, amounts, tuple(each.name for each in positions))

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def is_name(self) -> Mask:
        return np.array([name is not None for name in self.names])

    @cached_property
    def is_index(self) -> Mask:
        return np.asarray((self.attach == 0) & (self.detach == 1) & ~self.is_name)

    def remaining(self, market: Seasoned, new: NewDefaults = NO_DEFAULTS) -> Floats:
        """The fraction of each trade's notional that defaults have left."""
        seasoning = market.realised_loss + new.loss, market.realised_recovery + new.recovery
        fractions = tranche_widths(self.attach, self.detach, *seasoning) / (self.detach - self.attach)
        if self.is_name.any():
            alive = set(market.labels) - set(new.recoveries)
            fractions[self.is_name] = [name in alive for name in self.names if name is not None]
        return fractions

    def payouts(self, market: Seasoned, new: NewDefaults) -> Floats:
        """The protection that each trade receives for the new defaults."""
        before, after = (np.clip(market.realised_loss + loss, self.attach, self.detach) for loss in (0, new.loss))
        of_names = [1 - new.recoveries.get(name, 1.0) if name is not None else 0.0 for name in self.names]
        return self.amounts * np.where(self.is_name, of_names, (after - before) / (self.detach - self.attach))

    def accrued(self, market: PoolMarket, maturity: date, day: date | None = None) -> Floats:
        """The coupon accrued on the original notional, on the market's day or a later `day`."""
        day = day or market.day
        years = Periods.market(day, maturity, holidays_of(market.calendar)).accrued if maturity > day else 0.0
        return 0.0 - self.amounts * self.coupons * years

    def carry(self, start: date, end: date, maturity: date) -> Floats:
        """The coupon on the original notional between two days, whether it is paid or only accrues."""
        return 0.0 - self.amounts * self.coupons * max((min(end, maturity) - start).days, 0) / COUPON_YEAR
