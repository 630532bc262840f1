"""What looks wrong in a request's market data."""

from collections.abc import Iterator

import numpy as np

from solver.credit.conventions.legs import BP
from solver.credit.deal import Deal
from solver.credit.matching.clock import latest_time
from solver.schema.results import Notice

LEAST_PLAUSIBLE = 0.2 * BP  # a spread or a coupon below this was most likely written as a decimal
# Multiples of a quoted maturity. Against a five-year quote, 4 and 6 years pass, and 3 and 7 get a warning.
_TOO_SHORT, _TOO_LONG = 0.72, 1.3
_ONE_ROLL = 0.6  # years


def market_warnings(deal: Deal) -> Iterator[Notice]:
    yield from _units(deal)
    yield from _basis(deal)
    yield from _far_index(deal)
    yield from _far_maturity(deal)
    yield from _missed_curve(deal)


def _units(deal: Deal) -> Iterator[Notice]:
    names, index = deal.quoted.matched, deal.quoted.index
    if tiny := int((names.spreads < LEAST_PLAUSIBLE).sum()):
        yield Notice(
            code="check_units",
            message=f"{tiny} of {len(names)} spreads are below 0.2 bp. Write 1% as spread_bp 100, not 0.01.",
        )
    coupons = np.append(names.coupons, index.coupons if index else [])
    if ((coupons > 0) & (coupons < LEAST_PLAUSIBLE)).any():
        yield Notice(
            code="check_units",
            message="A coupon in the portfolio is below 0.2 bp. Write 5% as coupon_bp 500, not 0.05.",
        )


def _basis(deal: Deal) -> Iterator[Notice]:
    if deal.quoted.index is None:
        return
    factor = deal.adjusted.factor
    if not 0.5 < factor < 2:
        yield Notice(
            code="large_basis",
            message=f"The names' spreads are scaled by {factor:.3g} to meet the index's quote. Check that both are of "
            "the same day and pool, in basis points, and that the names are quoted near the index's maturity.",
        )
    years, index = deal.setting.periods.years, deal.quoted.index
    has_this_maturity = (
        deal.market.sources.portfolio.index_spread_bp and index and deal.quoted.maturity in index.contracts
    )
    if has_this_maturity and abs(years - deal.setting.cds_periods.years) > _ONE_ROLL:
        yield Notice(
            code="index_maturity",
            message=f"index_spread_bp is read as the index's spread to this maturity, {years:.3g} years away, and "
            f"scales the names' spreads by {factor:.3g}. If it is the five-year spread, give it in portfolio.index, "
            'with "maturity": "5Y".',
        )


def _far_index(deal: Deal) -> Iterator[Notice]:
    """Without a clock, a far index quote makes the index factor absorb the model's own term structure."""
    data = deal.adjusted
    if data.index is None or data.has_clock:
        return
    index, names, own = data.contracts.years[[data.index.contracts[0], data.anchor, data.maturity]]
    if min(abs(index - names), abs(index - own)) > _ONE_ROLL:
        yield Notice(
            code="index_maturity",
            message=f"The only index quote matures in {index:.3g} years, the names' in {names:.3g} and the tranches in "
            f"{own:.3g}. The model's own term structure links them, and scales the names' spreads by "
            f"{data.factor:.3g}. Add an index quote near the tranches' maturity, or give the names' curves.",
        )


def _far_maturity(deal: Deal) -> Iterator[Notice]:
    data, years = deal.adjusted, deal.setting.periods.years
    quoted = data.names.contracts[np.isnan(data.given_x0)[data.names.owners]]
    if data.has_clock and data.index:
        quoted = np.append(quoted, data.index.contracts)
    if not len(quoted):
        return
    shortest, longest = data.contracts.years[[quoted.min(), quoted.max()]]
    if _TOO_SHORT * shortest <= years <= _TOO_LONG * longest:
        return
    between = (
        "The pool's default rate is taken to stay as it is there"
        if data.has_clock
        else "The model's own term structure fills the gap, and can be far from the market's"
    )
    yield Notice(
        code="far_maturity",
        message=f"The maturity is {years:.3g} years away, and the nearest that is quoted "
        f"{shortest if years < shortest else longest:.3g} years. {between}. Give curves that cover the maturity in "
        "spreads_bp, or several quotes in portfolio.index.",
    )


def _missed_curve(deal: Deal) -> Iterator[Notice]:
    """Warns where the model misses the part of the pool's curve that the tranches depend on."""
    if deal.solution is None or not deal.adjusted.has_clock:
        return
    quoted, model = deal.solution.pool_spreads()
    misses = np.abs(model - quoted) / np.maximum(quoted, LEAST_PLAUSIBLE)
    if misses[worst := misses.argmax()] > 0.02:
        yield Notice(
            code="curve_missed",
            message=f"At {deal.market.sources.curve_tenors(deal.adjusted)[worst]} the pool's curve is "
            f"{quoted[worst] / BP:.5g} bp, and the model gives {model[worst] / BP:.5g} bp. No one clock suits these "
            "names: see portfolio.curve_misfit_bp in the result.",
        )
    if deal.times[-1] > 0.999 * latest_time(deal.setting.periods.ends)[-1]:
        yield Notice(
            code="curve_missed",
            message=f"With the drift μ = {deal.setting.mu:.3g}, too few names ever default for the pool to follow its "
            "curve to the maturity. Lower the drift, or raise the volatility.",
        )
