"""Marks on real quotes: how they fit, tie, fill in between maturities, carry to another pool, and hedge."""

from itertools import pairwise

import numpy as np

import solver
from benchmarks.quotes import (
    HY7,
    IG7,
    IG45,
    IG45_BAD_DAY,
    IG45_DAYS,
    IG45_EQUITY_PAR_BP,
    IG45_IN_FULL,
    JANUARY_2007,
    JULY_2008,
    SERIES_8,
    position,
)
from solver.credit.market.pool_market import PoolMarket

VALUES_ALONE = {"risk_accuracy": {"rel": 0.5}}


def label(tranche):
    return f"{100 * tranche.attach:g}-{100 * tranche.detach:g}%"


def in_form_of(quote, marked):
    """A marked position's price and its quote's, as text."""
    if "upfront" in quote:
        return f"{marked.upfront.value:.2%}", f"{quote['upfront']:.2%}"
    return f"{marked.par_spread_bp.value:.1f} bp", f"{quote['spread_bp']:.1f} bp"


def quoted_trades(market):
    """Positions on the quoted tranches and on the index at each of its quotes, and the upfronts that they trade at."""
    positions, upfronts = market.quoted_positions(), [quote.get("upfront", 0) for quote in market.quotes()]
    data = PoolMarket.of_request(solver.CalibrationRequest.model_validate(market.calibration()))[0].data
    if data.index is not None:
        terms = data.index.terms(data.contracts)  # a quoted spread stands for an upfront
        maturities = (data.contracts.periods[contract].dates.maturity for contract in data.index.contracts)
        positions += [position(0, 1, day, 1e4 * coupon) for day, coupon in zip(maturities, terms.coupons, strict=True)]
        upfronts += terms.upfronts.tolist()
    return positions, upfronts


def joint(markets):
    """The joint model's worst misfit in widths, for all of a market's maturities. Only one market may be missed."""
    missed = []
    for market in *markets, IG45_IN_FULL:
        mark = solver.mark(market.mark() | VALUES_ALONE)
        fit, tranches = mark.fits[0].fit, [each for fit in mark.fits for each in fit.tranches]
        worst = max(abs(each.misfit) / each.width for each in tranches)
        print(
            f"{market.title}, {len(tranches)} quotes: {worst:.2f}; entropy {fit.relative_entropy:.2f};",
            f"names {fit.name_misfit:.1%}; basis {' '.join(f'{each.model.basis:.2f}' for each in mark.fits)}",
            *sorted({each.code for each in mark.warnings}),
            flush=True,
        )
        missed += [market] * (worst > 1)
    return all(market is JULY_2008 for market in missed)


def timing(_):
    """The par spread of CDX IG45's five-year equity, which no quote states. It must be within 5 bp, and 12 from two."""
    misses = []
    for maturities in ("5Y",), ("3Y", "5Y"), ():
        (equity,) = solver.mark(IG45_IN_FULL.mark([position(0, 0.03, "5Y", 500)], maturities) | VALUES_ALONE).positions
        print(f"from {' and '.join(maturities) or 'all six'}: {equity.par_spread_bp} bp; at 500 bp, {equity.upfront}")
        misses.append(abs(equity.par_spread_bp.value - IG45_EQUITY_PAR_BP))
    return misses[1] < 12 and misses[2] < 5


def days(_):
    """CDX IG45 day by day. No delta may move by 10% more than the copula's, over the three good days."""
    ends = (0.03, 0.07, "2029-12-20"), (0.05, 0.08, "5Y"), (0, 0.015, "5Y"), (0.15, 0.3, "5Y")
    book, ratios = [*(position(*each, 100) for each in ends), *IG45.quoted_positions("3Y", "5Y")], []
    for market in *IG45_DAYS, IG45_BAD_DAY:
        mark = solver.mark(market.mark(book) | {"measures": ["model_range"]})
        print(market.day, *sorted({each.code for each in mark.warnings}), flush=True)
        for each in mark.positions[: len(ends)]:
            low, high = (end / each.notional for end in (each.model_range.low, each.model_range.high))
            print(f"  {label(each)} to {each.maturity}: {each.upfront}, from {low:.2%} to {high:.2%};", end=" ")
            print(f"copula {each.copula.upfront:.2%}")
        ratios.append([each.market_delta.value / each.copula.delta for each in mark.positions])
    worst = np.abs(np.diff(np.log(ratios[:-1]), axis=0)).max()
    print(f"The most that a delta moves against the copula's is {worst:.1%}.")
    return worst < 0.1


def ties(markets):
    """The largest miss of a quoted tranche or of the index, at two seeds. It must be below 1e-6."""
    worst = 0
    for market in markets:
        positions, upfronts = quoted_trades(market)
        marks = [solver.mark(market.mark(positions) | VALUES_ALONE | {"numerics": {"seed": seed}}) for seed in (1, 2)]
        miss = np.abs([[each.upfront.value for each in mark.positions] for mark in marks] - np.array(upfronts)).max()
        codes = sorted({each.code for part in (marks[0], *marks[0].fits) for each in part.warnings})
        print(f"{market.title}: {miss:.0e}", *codes, flush=True)
        worst = max(worst, miss)
    return worst < 1e-6


def tranchelets(markets):
    """The largest rise in tied spreads from one 1% tranchelet to the next, in errors, up to 40%.

    Where the fit is within three widths, it must be below 2.
    """
    points, holds = list(pairwise((np.arange(41) / 100).tolist())), True
    for market in markets:
        for maturity in market.maturities:
            ladder = [position(attach, detach, maturity, 100) for attach, detach in points]
            mark = solver.mark(market.mark(ladder, [maturity]) | VALUES_ALONE)
            spreads, errors = np.array([(p.par_spread_bp.value, p.par_spread_bp.rmse) for p in mark.positions]).T
            rises, widths = np.diff(spreads) / np.hypot(errors[1:], errors[:-1]), mark.fits[0].fit.rms_widths
            at = rises.argmax()
            print(
                f"{market.title} {maturity}, {widths:.1f} widths rms: {rises[at]:+.1f} errors, from {spreads[at]:.2f}",
                f"to {spreads[at + 1]:.2f} bp at {label(mark.positions[at + 1])}",
                flush=True,
            )
            holds &= widths > 3 or rises[at] < 2
    return holds


def between(_):
    """A maturity's tranches from the quotes on either side. IG45's two lowest at 5Y must be within 2 points."""
    misses = {}
    for market, left_out, others in (IG45, "5Y", ("3Y", "7Y")), (IG45, "7Y", ("5Y", "10Y")), (IG7, "7Y", ("5Y", "10Y")):
        request = market.mark(market.quoted_positions(left_out), others) | VALUES_ALONE
        mark, blend = (solver.mark(request | {"method": method}) for method in ("joint", "by_maturity"))
        print(f"{market.index} {left_out} from {' and '.join(others)}")
        for quote, marked, blended in zip(market.quotes(left_out), mark.positions, blend.positions, strict=True):
            (price, quoted), (other, _) = in_form_of(quote, marked), in_form_of(quote, blended)
            print(f"  {label(marked)}: {price}, by maturity {other}, market {quoted}")
            misses[market.index, left_out, label(marked)] = abs(marked.upfront.value - quote.get("upfront", 0))
    return max(misses[IG45.index, "5Y", tranche] for tranche in ("0-3%", "3-7%")) < 0.02


def carried(_):
    """CDX IG7's five-year fit, on two other pools of the same day that are `like` it."""
    pools = [{"name": IG7.index, "portfolio": IG7.portfolio, "quotes": IG7.quotes("5Y")}]
    for market in JANUARY_2007, HY7:
        like = {"name": market.index, "portfolio": market.portfolio, "rate": market.rate, "like": IG7.index}
        positions = [each | {"pool": market.index} for each in market.quoted_positions()]
        book = {"valuation_date": IG7.day, "rate": IG7.rate, "pools": [*pools, like], "positions": positions}
        moved, others = (
            solver.mark(book | VALUES_ALONE | {"method": each}).positions for each in ("joint", "by_maturity")
        )
        print(market.index)
        for quote, marked, other in zip(market.quotes(), moved, others, strict=True):
            (price, quoted), (by_maturity, _) = in_form_of(quote, marked), in_form_of(quote, other)
            print(f"  {label(marked)}: {price}, by maturity {by_maturity}, market {quoted}")
    return True


def hedges(_):
    """The change in a tranche of iTraxx series 8 that each hedge leaves, in points rms over its five moves.

    Each day's tranches and index are bought at their quotes, and valued on the next day's. Coupons are left out.
    The last row is what is left after repricing in full on the day before's base correlations.
    On equity, market_cs01 must leave at most 0.7 of what cs01 leaves.
    """

    def trades(market):
        (maturity, row), *_ = market.rows.items()
        return [*market.quoted_positions(), position(0, 1, maturity, row.index_bp)]

    count, left, ratios = len(trades(SERIES_8[0])), [], []
    results = [
        solver.mark(today.mark(trades(today) + trades(before))) for before, today in pairwise([SERIES_8[0], *SERIES_8])
    ]
    in_full = []
    for market, (result, later), next_market in zip(SERIES_8, pairwise(results), SERIES_8[1:], strict=False):
        today, after = result.positions, later.positions
        held = solver.mark(next_market.mark(trades(market)) | VALUES_ALONE | {"quotes": [], "fits": result.fits})
        in_full.append(
            [
                new.upfront.value - old.upfront.value
                for old, new in zip(held.positions[:-1], after[count:], strict=False)
            ]
        )
        *tranches, index = today[:count]
        changes = np.array(
            [new.upfront.value - old.upfront.value for old, new in zip(today, after[count:], strict=False)]
        )
        deltas = {
            "none": [0] * len(tranches),
            "cs01": [each.cs01.value / index.cs01.value for each in tranches],
            "market_cs01": [each.market_cs01.value / index.market_cs01.value for each in tranches],
            "copula": [each.copula.delta if each.copula else np.nan for each in tranches],
        }
        ratios.append(list(deltas.values()))
        left.append(changes[:-1] - np.array(ratios[-1]) * changes[-1])
    risks = dict(zip(deltas, 100 * np.sqrt(np.mean(np.square(left), axis=0)), strict=True))
    print(f"{'':12}", *(f"{label(each):>7}" for each in tranches), "  equity's mean delta")
    for (name, row), mean in zip(risks.items(), np.mean(ratios, axis=0)[:, 0], strict=True):
        print(f"{name:12}", *(f"{risk:7.2f}" for risk in row), f"{mean:7.1f}")
    print(f"{'in full':12}", *(f"{risk:7.2f}" for risk in 100 * np.sqrt(np.mean(np.square(in_full), axis=0))))
    print(f"On equity, market_cs01 leaves {risks['market_cs01'][0] / risks['cs01'][0]:.2f} of what cs01 leaves.")
    return risks["market_cs01"][0] <= 0.7 * risks["cs01"][0]
