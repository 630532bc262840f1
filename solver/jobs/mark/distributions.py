"""The loss distribution of each of a mark's pools."""

import json
from collections.abc import Sequence
from datetime import date
from functools import lru_cache, partial

import numpy as np

from solver.credit.market.reading import STANDARD_TENOR
from solver.execution.parts import Part, part_of, side_by_side
from solver.execution.rounds import RoundDriver
from solver.execution.seam import Script
from solver.execution.summands import Summands, run_summands
from solver.jobs.mark.book import MarkedBook
from solver.jobs.mark.fits import maturity_date
from solver.jobs.mark.pools import MarkedPool
from solver.jobs.mark.tally import Tally
from solver.measures.distribution import Distribution, listed
from solver.schema import MarkResult, Progress
from solver.schema.book_results import MaturityFit
from solver.schema.model import Model

DISTRIBUTIONS = "distributions"
# The positions' attachments and detachments join the strikes, if a pool has no more than this many.
_MOST_POINTS = 100


class Distributions:
    """Each distribution runs to its pool's last quote or position, and uses the last fit."""

    def __init__(self, book: MarkedBook) -> None:
        self._book = book
        self._distribution = lru_cache(book.parts_at_once)(self._new_distribution)

    def script(self, fits: Sequence[MaturityFit], driver: RoundDriver) -> Script[Tally]:
        searched = {fit.pool: fit.model for fit in fits if not fit.model.skew}
        parts: dict[str, Part[Tally]] = {}
        for pool in self._book.pools:
            model = searched.get(pool.index.name)
            name = json.dumps([DISTRIBUTIONS, pool.place, model and model.model_dump(mode="json")])
            parts[name] = partial(self._tallied, name, pool.place)
        return side_by_side(DISTRIBUTIONS, driver, parts, Tally(), Tally, self._book.parts_at_once)

    def run(self, batch: str) -> bytes:
        name, own = part_of(batch)
        return run_summands(own, lambda _: self._distribution(name).estimands)

    def added_to(self, result: MarkResult, tally: Tally) -> MarkResult:
        pools = []
        for pool, shown in zip(self._book.pools, result.pools, strict=True):
            periods, strikes = pool.market.periods(self._horizon(pool)), tally[pool.place, "strikes"].value
            distribution = listed(periods, strikes, tally[pool.place, "chances"])
            pools.append(type(shown)(**dict(shown) | {"loss_distribution": distribution}))
        warnings = [*result.warnings, *[notice for *_, notice in tally.notices][:1]]
        return MarkResult(**dict(result) | {"pools": pools, "warnings": warnings})

    def _tallied(self, name: str, place: int, driver: RoundDriver) -> Script[Tally]:
        distribution, tally = self._distribution(name), Tally()
        summands = Summands((DISTRIBUTIONS,), distribution.estimands)
        yield from driver.converge(summands.estimators, lambda: Progress(stage="the loss distribution"))
        tally.put((place, "strikes"), distribution.strikes)
        tally.put((place, "chances"), distribution.chances(summands.total))
        tally.notices += [(place, "", notice) for notice in distribution.warnings(summands.total)]
        return tally

    def _new_distribution(self, name: str) -> Distribution:
        _, place, searched = json.loads(name)
        pool, request = self._book.pools[place], self._book.request
        model = Model.model_validate(searched) if searched else pool.model(len(pool.fits) - 1)
        deal = pool.deal(pool.fits[-1], model, self._horizon(pool))
        trades = [group.trades for group in self._book.live if group.pool is pool]
        held = np.unique([point for each in trades for point in (*each.attach, *each.detach)])
        quoted = [point for quote in pool.quotes for point in (quote.attach, quote.detach)]
        points = [*quoted, *(held if len(held) <= _MOST_POINTS else ())]
        return Distribution(deal, points, request.accuracy, request.numerics)

    def _horizon(self, pool: MarkedPool) -> date:
        held = [group.maturity for group in self._book.live if group.pool is pool]
        fitted = [fit.maturity for fit in pool.fits if fit.maturity]
        return max([*held, *fitted], default=None) or maturity_date(STANDARD_TENOR, pool.market.calendar, "")
