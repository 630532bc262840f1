"""Default laws, CDS inversion and the finite pool's payoff."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom, multivariate_normal

from solver.credit.conventions.legs import Legs
from solver.credit.conventions.periods import Periods
from solver.credit.conventions.rate_curve import RateCurve
from solver.credit.loss.slices import Slices
from solver.credit.matching.cds import CdsTable, Inversion, cds_axis
from solver.credit.one_name.law import default_after_reaching, default_law
from solver.credit.one_name.process import Process
from solver.schema.requests import ZeroCurve
from tests.solver.deals import first_passage


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.floats(-2, 2), st.floats(-4, 0), st.booleans(), st.booleans())
def test_a_spread_gives_the_x0_that_gives_it_back(mu, log_spread, market, continuous):
    periods = Periods.market(date(2025, 6, 17), date(2030, 6, 20)) if market else Periods.textbook(5, 4)
    table = CdsTable(mu, periods, RateCurve.of(0.03), continuous)
    axis, legs = cds_axis(Process(mu), periods.ends), Legs.of(periods, table.curve)
    defaulted = default_law(mu, periods.ends, continuous)(axis.nodes)
    inversion = Inversion.of(Process(mu), axis, legs.protection(defaulted), legs.annuity(defaulted))
    spread = np.array([min(10**log_spread, inversion.spread_range[0])])
    assert table.spread(inversion.distances(spread, np.zeros(1))[0]) == pytest.approx(spread, rel=1e-6)


def test_defaults_on_dates_are_gaussian_orthant_chances():
    times, mu, x0 = np.array([0.02, 0.3, 0.55]), -0.4, 0.35
    chances = default_law(mu, times, continuous=False)(np.array([x0]))[:, 0]
    for count in 1, 2, 3:
        seen = times[:count]
        survival = multivariate_normal(cov=np.minimum.outer(seen, seen), seed=0, abseps=1e-7, releps=1e-7).cdf(
            x0 + mu * seen
        )
        assert chances[count - 1] == pytest.approx(1 - survival, abs=2e-6)


def test_the_chance_of_rising_and_then_defaulting():
    """By quadrature over the time of the rise, whose law is first passage with the drift reversed."""
    times = np.linspace(1e-9, 3, 20001)
    rises = np.diff(first_passage(1.5, -0.3, times))
    direct = rises @ first_passage(2.5, 0.3, 3 - (times[1:] + times[:-1]) / 2)
    assert default_after_reaching(2.5, np.array([1.0]), 0.3, 3) == pytest.approx(direct, rel=1e-5)


def test_market_legs_are_quantlibs_midpoint_engine():
    trade, maturity, hazard, rate = date(2025, 5, 6), date(2030, 6, 20), 0.03, 0.04
    periods, today = Periods.market(trade, maturity), ql.Date.from_date(trade)
    legs, defaulted = Legs.of(periods, RateCurve.of(rate)), 1 - np.exp(-hazard * periods.ends)[:, None]

    ql.Settings.instance().evaluationDate = today
    swap = ql.MakeCreditDefaultSwap(
        ql.Date.from_date(maturity), 0.01, nominal=1.0, dateGenerationRule=ql.DateGeneration.CDS2015
    )
    chances = ql.FlatHazardRate(today, ql.QuoteHandle(ql.SimpleQuote(hazard)), ql.Actual365Fixed())
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, rate, ql.Actual365Fixed()))
    swap.setPricingEngine(ql.MidPointCdsEngine(ql.DefaultProbabilityTermStructureHandle(chances), 0, curve))
    assert legs.protection(defaulted)[0] == pytest.approx(swap.defaultLegNPV(), rel=1e-4)
    assert legs.annuity(defaulted)[0] == pytest.approx(swap.defaultLegNPV() / swap.fairSpread(), rel=1e-4)


def test_a_curve_has_flat_forwards_inside_and_flat_rates_outside():
    curve = RateCurve.of(ZeroCurve(times=(3, 1), zero_rates=(0.04, -0.01)))
    assert -np.log(curve.discount(np.array([0.5, 1, 2, 3, 6]))) == pytest.approx([-0.005, -0.01, 0.055, 0.12, 0.24])


@pytest.mark.parametrize("names", [1, 7, 125])
def test_a_finite_pools_payoff_is_the_binomial_sum(names):
    starts, widths, chances = (
        np.array([0, 0.048, 0.3, 0.7]),
        np.array([0.03, 0.001, 0.7, 0.3]),
        np.array([0, 0.004, 0.08, 0.55, 1]),
    )
    defaults = np.arange(names + 1)
    payoffs = np.clip((0.6 * defaults / names - starts[:, None]) / widths[:, None], 0, 1)
    direct = payoffs @ binom.pmf(defaults[:, None], names, chances)
    np.testing.assert_allclose(
        Slices(starts, widths, 0.6, names).fractions(0.6 * chances[None])[:, 0], direct, atol=5e-6
    )
