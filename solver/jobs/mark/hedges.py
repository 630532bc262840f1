"""The trades that hedge a book: in the index, and in the quoted tranches."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np

from solver.copula.buckets import tents
from solver.credit.conventions.legs import BP
from solver.jobs.mark.book import Group, MarkedBook
from solver.jobs.mark.market_risk import far_names, index_cs01
from solver.jobs.mark.tally import Tally, summed
from solver.measures.price_figures import entry
from solver.mlmc.errors import Estimates
from solver.numerics.arrays import Floats
from solver.schema.book_results import Hedge, QuoteHedge


def of_index(group: Group, tally: Tally, measure: str, coupons: Floats | float) -> Floats:
    """A measure of the group's hedging index, per unit of remaining notional. 0 becomes infinity, to be divided by."""
    protection, annuity = tally[*group.key, f"index {measure}"].value
    figures = protection - coupons * annuity
    return np.where(np.abs(figures) > 1e-15, figures, np.inf)


def to_buy(group: Group, tally: Tally, measure: str, coupons: Floats | float) -> Floats:
    """The original notional of the hedging index that offsets one unit of a measure in the book's currency."""
    index = group.pool.index
    return -1 / (of_index(group, tally, measure, coupons) * index.market.surviving * index.fx)


def of_market(book: MarkedBook, tally: Tally) -> Iterator[Hedge]:
    """The index trades that offset the market CS01, one for each index and tradable maturity."""
    together: dict[tuple[int, date], list[tuple[Group, Estimates]]] = {}
    for group in book.live:
        for own, exposure in _exposures(group, tally):
            for maturity, share in _tradable(own, book.hedge_maturities).items():
                part = group, exposure.times(share * group.pool.fx)
                together.setdefault((group.pool.index.place, maturity), []).append(part)
    for (place, maturity), parts in sorted(together.items()):
        (groups, exposures), index = zip(*parts, strict=True), book.pools[place]
        coupon_bp = _coupon_bp(book, groups)
        per_unit = index_cs01(book, tally, index, maturity, coupon_bp * BP) * index.market.surviving * index.fx
        notional = entry(summed(exposures, 1), 0, -1 / per_unit)
        yield Hedge(pool=index.name, maturity=maturity, coupon_bp=coupon_bp, notional=notional)


def _exposures(group: Group, tally: Tally) -> Iterator[tuple[date, Estimates]]:
    """A group's market CS01, by the maturity of the index that it is stated for."""
    far, cs01s = far_names(group), tally[*group.key, "market_cs01"].value
    yield from ((maturity, Estimates.exact(cs01s[at : at + 1])) for at, maturity in far.items())
    if len(far) < len(cs01s):
        others = Estimates.exact(-cs01s[list(far)].sum(keepdims=True))
        yield group.maturity, Estimates.added([tally[*group.key, "market_cs01", "total"], others])


def _tradable(maturity: date, allowed: Sequence[date]) -> dict[date, float]:
    """The share of a CS01 that each allowed maturity hedges: linear in time between the two nearest."""
    if not allowed:
        return {maturity: 1.0}
    (shares,) = tents(np.array([maturity.toordinal()]), [each.toordinal() for each in allowed]).tolist()
    return {each: share for each, share in zip(allowed, shares, strict=True) if share}


def of_cs01(book: MarkedBook, groups: Sequence[Group], tally: Tally, cs01: Estimates) -> dict[str, Any]:
    """The fields of `Totals` for one trade that offsets a CS01 in the book's currency."""
    if not groups:
        return {"index_hedge": 0.0, "index_hedge_error": 0.0}
    main = max(groups, key=lambda group: np.abs(tally[*group.key, "cs01"].value).sum() * group.pool.fx)
    coupon_bp = _coupon_bp(book, [main])
    notional = entry(cs01, 0, float(to_buy(main, tally, "cs01", coupon_bp * BP)))
    return {
        "index_hedge": notional.value,
        "index_hedge_error": notional.rmse,
        "index_hedge_maturity": main.maturity,
        "index_hedge_pool": main.pool.index.name,
        "index_hedge_coupon_bp": coupon_bp,
    }


def in_quotes(book: MarkedBook, tally: Tally) -> tuple[list[QuoteHedge], list[QuoteHedge]]:
    """The hedges in the quoted tranches, and those in the index. A position on a quoted index is its own hedge."""
    tranches, indices = [], []
    for pool in book.pools:
        if not pool.is_tied:
            continue
        of_index: dict[date, float] = {}
        for fit in pool.fits:
            assert fit.task
            assert fit.maturity
            coupons = (
                fit.pricer.quotes.coupons
                if fit.pricer
                else pool.joint_fit.coupons(fit.maturity)
                if pool.joint_fit
                else ()
            )
            key = pool.place, str(fit.maturity), "quote hedges"
            *notionals, of_index[fit.maturity] = tally[key].value if key in tally else np.zeros(len(coupons) + 1)
            for quote, coupon, notional in zip(fit.task.tranches, coupons, notionals, strict=True):
                terms = {"attach": quote.attach, "detach": quote.detach, "coupon_bp": round(coupon / BP, 9)}
                tranches.append(QuoteHedge(pool=pool.name, maturity=fit.maturity, notional=notional + 0.0, **terms))
        for group in book.live:
            if group.pool is pool and pool.market.data.index:
                held = float(group.trades.amounts[group.trades.is_index].sum())
                of_index[group.maturity] = of_index.get(group.maturity, 0.0) - held
        terms = {"attach": 0, "detach": 1, "coupon_bp": pool.index_coupon_bp or 0}
        indices += [
            QuoteHedge(pool=pool.name, maturity=maturity, notional=notional, **terms)
            for maturity, notional in sorted(of_index.items())
            if notional
        ]
    return tranches, indices


def _coupon_bp(book: MarkedBook, groups: Sequence[Group]) -> float:
    if (coupon_bp := groups[0].pool.index_coupon_bp) is not None:
        return coupon_bp
    positions = (book.request.positions[place] for group in groups for place in group.places)
    return max(positions, key=lambda position: position.notional).coupon_bp
