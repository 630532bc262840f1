"""Putting a mark's result together, from its fits and its tally."""

from collections.abc import Iterator, Sequence

import numpy as np

from solver.credit.conventions.legs import BP
from solver.jobs.mark import hedges, subtotals, warnings
from solver.jobs.mark.book import Group, MarkedBook
from solver.jobs.mark.fits import level_of
from solver.jobs.mark.market_risk import with_far_names
from solver.jobs.mark.pools import MarkedPool
from solver.jobs.mark.position_report import GroupReport, model_range
from solver.jobs.mark.stress import WORST_DEFAULTS
from solver.jobs.mark.tally import Tally, summed
from solver.measures.price_figures import entry
from solver.mlmc.errors import Estimates
from solver.numerics.arrays import Floats
from solver.schema import MarkResult
from solver.schema.book_results import MaturityFit, ModelRange, NameFigure, PoolResult, Totals
from solver.schema.scenarios import ScenarioResult


class MarkReport:
    def __init__(self, book: MarkedBook, fits: Sequence[MaturityFit], tally: Tally) -> None:
        tally = with_far_names(book, tally)
        self._book, self._fits, self.tally = book, fits, tally
        self._groups = [GroupReport(book, group, fits, tally) for group in book.groups]
        self._totals = self._totals_of(book.pools, in_books_currency=True)

    def worst_defaults(self) -> list[str]:
        """The labels of the names whose default is worst for the book, the worst first."""
        ranked = sorted(self._totals.jump_to_default, key=lambda each: each.value)
        return list(dict.fromkeys(each.name for each in ranked if each.name is not None))[:WORST_DEFAULTS]

    def result(self, scenarios: list[ScenarioResult], changes: Tally, work: float) -> MarkResult:
        book, request, both = self._book, self._book.request, self.tally + changes
        by_place = {place: each for group in self._groups for place, each in group.positions()}
        positions = [by_place[place] for place in range(len(by_place))]
        both.notices += [(*at.group.key, each) for at in self._groups if at.copula for each in at.copula.warnings()]
        pools = [self._pool(pool) for pool in book.pools]
        quote_hedges, quote_index_hedges = hedges.in_quotes(book, self.tally)
        return MarkResult(
            converged=all(fit.converged for fit in self._fits) and both.converged,
            warnings=list(warnings.of_mark(book, self._fits, pools, both, has_labels=bool(self.worst_defaults()))),
            work=work,
            label=request.label,
            valuation_date=request.valuation_date,
            currency=book.currency,
            method=request.method or "joint",
            fits=list(self._fits),
            positions=positions,
            totals=self._totals,
            pools=pools,
            books=list(subtotals.of_books(book, positions, self._totals)),
            hedges=list(hedges.of_market(book, self.tally)),
            quote_hedges=quote_hedges,
            quote_index_hedges=quote_index_hedges,
            scenarios=scenarios,
            request=request,
        )

    def _pool(self, pool: MarkedPool) -> PoolResult:
        groups = [group for group in self._book.live if group.pool is pool]
        main = max(groups, key=lambda group: np.abs(group.trades.amounts).sum(), default=None)
        factor, basis = self.tally[*main.key, "factors"].value.tolist() if main else (None, None)
        return PoolResult(
            name=pool.name,
            currency=pool.currency,
            fx=pool.fx,
            like=pool.like.name if pool.like else None,
            tied=pool.is_tied,
            maturity=main.maturity if main else None,
            index_spread_bp=level_of(pool.market, main.maturity, pool.fits[0].model) / BP if main else None,
            index_factor=factor if pool.market.data.index else None,
            basis=basis,
            totals=self._totals if len(self._book.pools) == 1 and pool.fx == 1 else self._totals_of([pool], False),
        )

    def _totals_of(self, pools: Sequence[MarkedPool], in_books_currency: bool) -> Totals:
        units = {pool.place: pool.fx if in_books_currency else 1.0 for pool in pools}
        groups = [group for group in self._book.live if group.pool.place in units]
        figures = {
            name: summed([self.tally[*each.key, name, "total"].times(units[each.pool.place]) for each in groups], 1)
            for name in ("value", "cs01", "market_cs01", *self._book.request.sensitivities)
        }
        cs01 = figures["cs01"].times(1 if in_books_currency else pools[0].fx)
        accrued = (each.accrued.sum() * units.get(each.group.pool.place, 0.0) for each in self._groups)
        return Totals.model_validate(
            {name: entry(figure, 0) for name, figure in figures.items()}
            | {name: list(self._by_name(name, pools, units)) for name in ("name_cs01", "jump_to_default")}
            | {"accrued": sum(accrued) + 0.0, "model_range": self._range(groups, units, figures["value"].value[0])}
            | hedges.of_cs01(self._book, groups, self.tally, cs01)
        )

    def _range(self, groups: Sequence[Group], units: dict[int, float], value: float) -> ModelRange | None:
        """The model range of a total. One prior holds for all positions on an index, and the indices' ranges add up."""
        if "model_range" not in self._book.request.measures:
            return None
        changes: dict[int, Floats] = {}
        for group in groups:
            own = self.tally[*group.key, "other priors"].value.sum(axis=1) * units[group.pool.place]
            changes[group.pool.index.place] = changes.get(group.pool.index.place, 0) + own
        ranges = [model_range(0, each) for each in changes.values()]
        return ModelRange(low=value + sum(each.low for each in ranges), high=value + sum(each.high for each in ranges))

    def _by_name(self, figure: str, pools: Sequence[MarkedPool], units: dict[int, float]) -> Iterator[NameFigure]:
        """Over several pools, names of the same label are netted."""
        rows: dict[object, int] = {}
        labels: list[str | None] = []
        places: list[list[int]] = []
        for pool in pools:
            places.append([])
            for at, label in enumerate(pool.market.labels):
                row = rows.setdefault((pool.place, at) if label is None or len(pools) == 1 else label, len(rows))
                labels += [label] * (row == len(labels))
                places[-1].append(row)
        value, variance, bias = np.zeros((3, len(labels)))
        for pool, own in zip(pools, places, strict=True):
            if (pool.place, figure) in self.tally:
                part = self.tally[pool.place, figure].times(units[pool.place])
                for sums, amounts in (value, part.value), (variance, part.std_error**2), (bias, part.bias):
                    np.add.at(sums, own, amounts)
        figures = Estimates(value, np.sqrt(variance), bias)
        for at, label in enumerate(labels):
            yield NameFigure(**dict(entry(figures, at)), index=at, name=label)
