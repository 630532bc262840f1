"""The dealers' bucketed risks, as parts of the mark's job: one for each pool and maturity."""

import json
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial

import numpy as np

from solver.copula.bespoke import mapped, strike_slopes
from solver.copula.buckets import BucketedMarket, BucketedPool
from solver.copula.names import Recovery
from solver.copula.risk import CurveRisks, single_name_risks, tranche_risks
from solver.copula.tranches import BaseCorrelations
from solver.execution.parts import Part, part_of, side_by_side
from solver.execution.rounds import RoundDriver
from solver.execution.seam import Script
from solver.jobs.mark.book import Group, MarkedBook
from solver.jobs.mark.dealers.curves import CorrelationSurface, market_of
from solver.jobs.mark.pools import MarkedPool
from solver.jobs.mark.tally import Tally
from solver.numerics.arrays import Floats, Ints
from solver.schema import Progress, RequestError
from solver.schema.book_results import SPREAD_TENORS, MaturityFit
from solver.simm import CRIF_MEASURES

DEALERS = "dealers"
MOST_NAMES_TIMES_POSITIONS = 2_500_000
_MOST_KEPT_BY_POSITION = 50_000  # names times positions, which make a CRIF of about 200,000 rows
_NUMBERS_IN_A_BATCH = 1_000_000  # periods times names times tranches, which take about 200 MB at the peak
_POINT = 0.01  # of correlation


class DealersRisk:
    """Amounts are in the currency of the positions' pool. The tally has:

    - under a group's key, by position: "tenor_cs01", "base_correlation01", and "tenor_rate01" with a pool's place;
    - under "names", the places of the positions' pool and of the names' pool, and a holder: a matrix by (name, tenor).
    """

    def __init__(self, book: MarkedBook) -> None:
        self.book, positions = book, book.request.positions
        self.is_asked = any(measure in book.request.measures for measure in CRIF_MEASURES)
        size = sum(_name_count(group.pool) * int((~group.trades.is_name).sum()) for group in book.live)
        if self.is_asked and size > MOST_NAMES_TIMES_POSITIONS:
            cause = (
                f"For the dealers' risks, the positions times their pools' names come to {size:,}; the limit is "
                f"{MOST_NAMES_TIMES_POSITIONS:,}. Mark the book in parts, whose risks add up"
            )
            raise RequestError.at("/measures", cause)
        self.is_netted = (
            sum(_name_count(group.pool) * len(group.places) for group in book.live) > _MOST_KEPT_BY_POSITION
        )
        firsts: dict[str | None, int] = {}
        self.holders = [
            firsts.setdefault(each.counterparty, place) if self.is_netted else place
            for place, each in enumerate(positions)
        ]
        """For each position, the one that holds its risks by name: itself, or if netted its counterparty's first."""
        self._market = lru_cache(4)(self._new_market)

    def script(self, fits: Sequence[MaturityFit], driver: RoundDriver) -> Script[Tally]:
        parts: dict[str, Part[Tally]] = {
            json.dumps(
                [DEALERS, number, CorrelationSurface.of(self.book, group.pool, fits).model_dump(mode="json")]
            ): partial(_part, group)
            for number, group in enumerate(self.book.live)
        }
        return side_by_side(DEALERS, driver, parts, Tally(), Tally, self.book.parts_at_once)

    def run(self, batch: str) -> bytes:
        name, own = part_of(batch)
        _, number, surface = json.loads(name)
        group, tally = self.book.live[number], Tally()
        which = _batches(group)[int(own)]
        if group.trades.is_name[which[0]]:
            self._put_single_names(tally, group, which)
        else:
            self._put_tranches(tally, group, which, CorrelationSurface.model_validate(surface))
        return tally.model_dump_json().encode()

    def _put_tranches(self, tally: Tally, group: Group, which: Ints, surface: CorrelationSurface) -> None:
        pool, trades = group.pool, group.trades
        terms = trades.attach[which], trades.detach[which], trades.coupons[which]
        own = self._bucketed(pool, group, surface.recovery)
        if not surface.curves:
            flat = BaseCorrelations((1.0,), (pool.fits[0].model.rho,))
            self._put_curves(tally, group, which, pool, tranche_risks(own, flat, *terms).curves)
            return
        curve = surface.at(group.maturity)
        if pool.like:
            index = self._bucketed(pool.index, group, surface.recovery)
            risks = tranche_risks(own, mapped(curve, index.pool, own.pool), *terms)
            curves, of_index, correlations = risks.through_mapping(
                strike_slopes(curve, index.pool, own.pool), index, own
            )
            self._put_curves(tally, group, which, pool.index, of_index)
        else:
            risks = tranche_risks(own, curve, *terms)
            curves, correlations = risks.curves, risks.correlations
        self._put_curves(tally, group, which, pool, curves)
        by_bucket = _POINT * np.einsum("tk,kb->tb", correlations, surface.shares(group.maturity))
        tally.put((*group.key, "base_correlation01"), _held(group, which, by_bucket))

    def _put_single_names(self, tally: Tally, group: Group, which: Ints) -> None:
        pool, trades = group.pool, group.trades
        places = {label: at for at, label in enumerate(pool.market.labels)}
        names = np.array([places[trades.names[at]] for at in which])
        risks = single_name_risks(self._bucketed(pool, group, "fixed", single_names=True), names, trades.coupons[which])
        self._put_curves(tally, group, which, pool, risks, names)

    def _put_curves(
        self, tally: Tally, group: Group, which: Ints, pool: MarkedPool, risks: CurveRisks, names: Ints | None = None
    ) -> None:
        """The risks of these trades to one pool's curves: to all its names, or each to one of `names`."""
        tally.put((*group.key, "tenor_cs01"), _held(group, which, risks.spreads.sum(axis=1)))
        tally.put((*group.key, "tenor_rate01", pool.place), _held(group, which, risks.rates))
        by_holder: dict[int, Floats] = {}
        for row, (at, amount) in enumerate(zip(which, _amounts(group)[which], strict=True)):
            holder = self.holders[group.places[at]]
            if holder not in by_holder:
                by_holder[holder] = np.zeros((len(pool.market.labels), len(SPREAD_TENORS)))
            by_holder[holder][slice(None) if names is None else names[row : row + 1]] += amount * risks.spreads[row]
        for holder, sums in by_holder.items():
            tally.put(("names", group.pool.place, pool.place, holder), sums)

    def _bucketed(self, pool: MarkedPool, group: Group, recovery: Recovery, single_names: bool = False) -> BucketedPool:
        return self._market(pool.place, recovery, single_names).to(pool.market.periods(group.maturity))

    def _new_market(self, place: int, recovery: Recovery, single_names: bool) -> BucketedMarket:
        return BucketedMarket(market_of(self.book.pools[place]), recovery, single_names)


def pools_behind(pool: MarkedPool) -> Iterator[MarkedPool]:
    """The pools whose curves the group's tranches depend on. An index's curves move a bespoke pool's mapped strikes."""
    yield pool
    if pool.like:
        yield pool.index


def _part(group: Group, driver: RoundDriver) -> Script[Tally]:
    batches = [str(number) for number in range(len(_batches(group)))]
    replies = yield driver.round(batches, Progress(stage=f"finding the dealers' risk to {group.maturity}"), 0, 1)
    return sum(map(Tally.model_validate_json, replies), Tally())


def _batches(group: Group) -> list[Ints]:
    """The trades of each batch: the single names, and then the tranches in order, so that a batch has few strikes."""
    trades, periods = group.trades, len(group.pool.market.periods(group.maturity).ends)
    order = np.lexsort((trades.detach, trades.attach))
    tranches, size = order[~trades.is_name[order]], max(_NUMBERS_IN_A_BATCH // (periods * _name_count(group.pool)), 1)
    batches = np.flatnonzero(trades.is_name), *np.split(tranches, range(size, len(tranches), size))
    return [batch for batch in batches if len(batch)]


def _name_count(pool: MarkedPool) -> int:
    return sum(len(each.market.labels) for each in pools_behind(pool))


def _amounts(group: Group) -> Floats:
    return group.trades.amounts * group.trades.remaining(group.pool.market)


def _held(group: Group, which: Ints, per_unit: Floats) -> Floats:
    """Amounts by (position of the group, bucket), from figures per unit of notional for some of those positions."""
    amounts = np.zeros((len(group.places), per_unit.shape[1]))
    amounts[which] = _amounts(group)[which, None] * per_unit
    return amounts
