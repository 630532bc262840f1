"""Putting the dealers' bucketed risks into a mark's result."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar, cast

import numpy as np

from solver.jobs.mark.book import Group
from solver.jobs.mark.dealers.curves import CorrelationSurface
from solver.jobs.mark.dealers.risk import DealersRisk, pools_behind
from solver.jobs.mark.pools import MarkedPool
from solver.jobs.mark.tally import Key, Tally
from solver.numerics.arrays import Floats
from solver.schema import MarkResult
from solver.schema.base import Output, printable
from solver.schema.book_results import (
    RATE_TENORS,
    SPREAD_TENORS,
    BaseCorrelationRisk,
    HolderRisk,
    NameTenorRisk,
    RateTenorRisk,
    TenorRisk,
)
from solver.schema.results import Notice
from solver.simm import CRIF_MEASURES, stand_in_warnings

T = TypeVar("T", bound=Output)


def with_dealers_risk(result: MarkResult, risk: DealersRisk, tally: Tally) -> MarkResult:
    return _Report(result, risk, tally).result()


class _Report:
    def __init__(self, result: MarkResult, risk: DealersRisk, tally: Tally) -> None:
        self._result, self._risk, self._tally, self._book = result, risk, tally, risk.book
        self._buckets = {
            pool.place: CorrelationSurface.of(risk.book, pool, result.fits).buckets for pool in self._book.pools
        }

    def result(self) -> MarkResult:
        result, book = self._result, self._book
        figures = {place: each for group in book.groups for place, each in self._of_positions(group)}
        pools = [
            _updated(
                each,
                totals=self._with(each.totals, self._totals({pool.place: 1.0})),
                name_tenor_cs01=list(self._holders(pool)) if "tenor_cs01" in book.request.measures else None,
            )
            for pool, each in zip(book.pools, result.pools, strict=True)
        ]
        result = _updated(
            result,
            positions=[self._with(each, figures[place]) for place, each in enumerate(result.positions)],
            totals=self._with(result.totals, self._totals({pool.place: pool.fx for pool in book.pools})),
            pools=pools,
        )
        return _updated(result, warnings=[*result.warnings, *self._warnings(result)])

    def _with(self, figures: T, risks: Mapping[str, Iterable[Output]]) -> T:
        return _updated(figures, **{name: list(risks[name]) for name in risks if name in self._book.request.measures})

    def _of_positions(self, group: Group) -> Iterator[tuple[int, dict[str, Iterable[Output]]]]:
        pool, correlations = group.pool, self._correlations(group)
        spreads, rates = self._by_position(group, len(SPREAD_TENORS), "tenor_cs01"), self._rates([group], {})
        for at, place in enumerate(group.places):
            yield (
                place,
                {
                    "tenor_cs01": [
                        TenorRisk(tenor=tenor, value=value)
                        for tenor, value in zip(SPREAD_TENORS, spreads[at], strict=True)
                    ],
                    "tenor_rate01": _rate_risks([(currency, values[at]) for currency, values in rates]),
                    "base_correlation01": self._correlation_risks(pool.index, correlations[at]),
                },
            )

    def _totals(self, units: Mapping[int, float]) -> dict[str, Iterable[Output]]:
        """The totals over some pools. `units` maps each pool's place to the factor on its amounts."""
        groups = [group for group in self._book.groups if group.pool.place in units]
        by_index: dict[int, Floats] = {}
        for group in groups:
            sums = self._correlations(group).sum(axis=0) * units[group.pool.place]
            by_index[group.pool.index.place] = by_index.get(group.pool.index.place, 0) + sums
        pools = self._book.pools
        return {
            "tenor_cs01": self._name_risks(units),
            "tenor_rate01": _rate_risks([(each, values.sum(axis=0)) for each, values in self._rates(groups, units)]),
            "base_correlation01": [
                risk for place, sums in sorted(by_index.items()) for risk in self._correlation_risks(pools[place], sums)
            ],
        }

    def _name_risks(self, units: Mapping[int, float]) -> Iterator[NameTenorRisk]:
        """Over several pools, names of the same label are netted."""
        pools = self._book.pools
        places = dict.fromkeys([*units, *(pools[place].index.place for place in units)])
        rows: dict[object, tuple[str | None, Floats]] = {}
        for pool in (pools[place] for place in places):
            sums = np.zeros((len(pool.market.labels), len(SPREAD_TENORS)))
            for holding, _, values in self._by_holder(pool):
                sums += values * units.get(holding.place, 0.0)
            for at, (label, values) in enumerate(zip(pool.market.labels, sums, strict=True)):
                key = (pool.place, at) if label is None or len(places) == 1 else label
                rows[key] = label, values + rows.get(key, (None, 0.0))[1]
        for index, (label, values) in enumerate(rows.values()):
            for tenor, value in zip(SPREAD_TENORS, values.tolist(), strict=True):
                yield NameTenorRisk(index=index, name=label, tenor=tenor, value=value)

    def _holders(self, pool: MarkedPool) -> Iterator[HolderRisk]:
        for holding, holder, values in self._by_holder(pool):
            if len(names := np.flatnonzero(values.any(axis=1))):
                yield HolderRisk(
                    position=None if self._risk.is_netted else holder,
                    counterparty=self._book.request.positions[holder].counterparty,
                    currency=holding.currency,
                    names=names.tolist(),
                    values=values[names].tolist(),
                )

    def _by_holder(self, pool: MarkedPool) -> Iterator[tuple[MarkedPool, int, Floats]]:
        """The risks to one pool's names: the pool of the positions, their holder, and a matrix by (name, tenor)."""
        groups = [group for group in self._book.live if any(each is pool for each in pools_behind(group.pool))]
        pairs = {(self._risk.holders[place], group.pool.place) for group in groups for place in group.places}
        for holder, holding in sorted(pairs):
            if (key := ("names", holding, pool.place, holder)) in self._tally:
                yield self._book.pools[holding], holder, self._tally[key].value

    def _rates(self, groups: Sequence[Group], units: Mapping[int, float]) -> list[tuple[str | None, Floats]]:
        """For each group and each curve that it depends on: that curve's currency, and amounts by (position, tenor)."""
        return [
            (
                pool.currency,
                self._by_position(group, len(RATE_TENORS), "tenor_rate01", pool.place) * units.get(group.pool.place, 1),
            )
            for group in groups
            for pool in pools_behind(group.pool)
        ]

    def _correlations(self, group: Group) -> Floats:
        return self._by_position(group, len(self._buckets[group.pool.place]), "base_correlation01")

    def _by_position(self, group: Group, buckets: int, *figure: str | int) -> Floats:
        key: Key = (*group.key, *figure)
        return self._tally[key].value + 0.0 if key in self._tally else np.zeros((len(group.places), buckets))

    def _correlation_risks(self, index: MarkedPool, values: Floats) -> Iterator[BaseCorrelationRisk]:
        for (maturity, detach), value in zip(self._buckets[index.place], values.tolist(), strict=True):
            yield BaseCorrelationRisk(pool=index.name, maturity=maturity, detach=detach, value=value)

    def _warnings(self, result: MarkResult) -> Iterator[Notice]:
        held = (group.pool for group in self._book.live if not (group.trades.is_name | group.trades.is_index).all())
        for pool in {pool.place: pool for pool in held if not self._buckets[pool.place]}.values():
            subject = "The pool" if pool.name is None else f"Pool {printable(pool.name)!r}"
            yield Notice(
                code="no_base_correlation",
                message=f"{subject} has no base correlations. So the dealers' risks of its tranches are for one flat "
                f"correlation of {pool.fits[0].model.rho:g}, the model's, and they have no risk to base correlations. "
                "For figures that reconcile with a dealer's, give tranche quotes that start at 0.",
            )
        if all(measure in self._book.request.measures for measure in CRIF_MEASURES):
            yield from stand_in_warnings(result)


def _rate_risks(curves: Sequence[tuple[str | None, Floats]]) -> Iterator[RateTenorRisk]:
    """Curves of one currency are taken together."""
    for currency in dict.fromkeys(currency for currency, _ in curves):
        sums = np.sum([values for its, values in curves if its == currency], axis=0)
        for tenor, value in zip(RATE_TENORS, sums.tolist(), strict=True):
            yield RateTenorRisk(currency=currency, tenor=tenor, value=value)


def _updated(output: T, **fields: Any) -> T:
    """A copy with some fields changed. A copy by `model_copy` would print its long lists in full."""
    return cast(T, output.model_construct(**(dict(output) | fields)))
