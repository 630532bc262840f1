"""The dealers' copula against ORE 1.8.17, Hull's table 25.8, closed forms, and direct sums over defaults."""

import csv
import time
from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

import solver
from benchmarks.quotes import DECEMBER_2022, IG45, JANUARY_2007, JULY_2008, position
from solver.copula import pool as pools
from solver.copula.bespoke import mapped
from solver.copula.names import Names
from solver.copula.pool import CopulaPool
from solver.copula.quotes import CopulaQuotes
from solver.copula.tranches import BaseCorrelations, tranche_legs, tranche_values
from solver.credit.market.pool_market import PoolMarket
from solver.schema import CalibrationRequest, RequestError

with (Path(__file__).parents[3] / "examples/constituent_curves.csv").open() as file:
    NAMES = [{"spreads_bp": {at: float(row[at]) for at in row if at[0].isdigit()}} for row in csv.DictReader(file)]
INDEX = [{"maturity": "5Y", "spread_bp": 87.56, "coupon_bp": 100}]
ITRAXX = DECEMBER_2022.calibration() | {"portfolio": {"names": NAMES, "index": INDEX}}
ITRAXX["tranches"] = [tranche | {"coupon_bp": 100} for tranche in ITRAXX["tranches"]]
SEASONED = ITRAXX | {
    "portfolio": {"names": NAMES[2:], "index": INDEX, "realised_loss": 0.011, "realised_recovery": 0.005}
}
QUICK = {"fit": ["rho"], "accuracy": {"abs": 0.003, "rel": 0.03}}


def quotes_of(request, recovery="fixed"):
    parsed = CalibrationRequest.model_validate(request)
    return CopulaQuotes(CopulaPool.of(*PoolMarket.of_request(parsed), recovery), parsed.tranches)


def values_of(quotes, *points, curve=None):
    return tranche_values(quotes.pool, curve or quotes.curve, *np.array(points).T, np.full(len(points), 0.01))


def with_correlations(request, *correlations):
    given = zip(request["tranches"], correlations, strict=False)
    return request | {"tranches": [each | {"quote": {"base_correlation": rho}} for each, rho in given if rho]}


@pytest.mark.parametrize(
    ("recovery", "correlations", "deltas", "upfront"),
    [
        ("fixed", [0.5095, 0.6244, 0.7393, None], [6.78, 4.47, 2.68, 0.570, 3.87], 0.08767),
        ("random", [0.4604, 0.5618, 0.6582, None], [6.66, 4.35, 2.60, 0.584, 3.75], 0.08755),
    ],
)
def test_ores_base_correlations_and_deltas(recovery, correlations, deltas, upfront):
    quotes = quotes_of(ITRAXX, recovery)
    figures, (bespoke,) = quotes.figures().values(), values_of(quotes, (0.04, 0.07)).positions()
    assert [each.base_correlation for each in figures] == pytest.approx(correlations, abs=3e-4)
    assert [each.delta for each in (*figures, bespoke)] == pytest.approx(deltas, rel=0.005)
    assert bespoke.upfront == pytest.approx(upfront, abs=1e-4)
    assert not list(quotes.warnings())


@pytest.mark.parametrize("index", [{}, {"index_spread_bp": 23}])
def test_hulls_base_correlations(index):
    portfolio = {"spread_bp": 23, "pool_size": 125} | index
    quotes = quotes_of(
        JANUARY_2007.calibration() | {"rate": 0.03, "schedule": {"maturity_years": 5}, "portfolio": portfolio}
    )
    assert quotes.pool.hazards[-1] / 5 == pytest.approx(0.00382, abs=5e-6)
    assert quotes.curve.correlations == pytest.approx([0.177, 0.284, 0.365, 0.432, 0.605], abs=0.002)


@pytest.mark.parametrize("recovery", ["fixed", "random"])
@pytest.mark.parametrize("request_", [ITRAXX, SEASONED, IG45.calibration("3Y")], ids=["new", "seasoned", "IG45"])
def test_quotes_turned_into_base_correlations_and_back_are_unchanged(request_, recovery):
    back = quotes_of(with_correlations(request_, *quotes_of(request_, recovery).curve.correlations), recovery)
    assert len(back.figures()) == len(request_["tranches"]) - 1
    for figures, priced, tranche in zip(back.figures().values(), back.priced(), request_["tranches"], strict=False):
        ((form, quoted),) = tranche["quote"].items()
        assert (figures.upfront if form == "upfront" else figures.par_spread_bp) == pytest.approx(quoted, rel=1e-7)
        assert priced.quote.sides[0] == pytest.approx(figures.upfront if priced.coupon_bp else quoted, rel=1e-7)


@pytest.mark.parametrize("recovery", ["fixed", "random"])
def test_a_small_seasoned_pool_against_a_sum_over_every_outcome(recovery):
    spreads, recoveries, weights = [300, 900, 2000], np.array([0.4, 0.8, 0.2]), np.array([1, 2, 1]) / 4
    names = [
        {"spread_bp": each, "recovery": its, "weight": weight}
        for each, its, weight in zip(spreads, recoveries.tolist(), weights.tolist(), strict=True)
    ]
    portfolio = {"names": names, "realised_loss": 0.06, "realised_recovery": 0.04}
    quotes = quotes_of(ITRAXX | {"portfolio": portfolio, "tranches": ITRAXX["tranches"][-1:]}, recovery)

    depths, steps = ([0, 0.35, 0.65, 1], [-1, 0, 1]) if recovery == "random" else ([0, 1], [0])
    z, by_z = np.polynomial.hermite_e.hermegauss(80)
    limits = norm.ppf(-np.expm1(-quotes.pool.hazards)[..., None] * depths)
    chances = np.diff(norm.cdf((limits[..., None] - 0.4**0.5 * z) / 0.6**0.5), axis=2, append=1)
    points = [(0, 0.2), (0.2, 0.4), (0.4, 0.5), (0.5, 1)]
    lost, gone = np.zeros((2, len(chances), len(points)))
    for outcome in product(range(len(depths)), repeat=3):
        chance = chances[:, range(3), outcome].prod(axis=1) @ by_z / by_z.sum()
        hit = 0.9 * weights * (np.array(outcome) < len(steps))
        back = recoveries + np.array([0.3, 0.2, 0.1]) * np.append(steps, 0)[list(outcome)]
        for at, (attach, detach) in enumerate(points):
            bottom, top = max(attach, 0.06), min(detach, 0.96)
            eaten = np.clip([0.06 + hit @ (1 - back) - bottom, top - 0.96 + hit @ back], 0, top - bottom)
            lost[:, at] += chance * eaten[0] / (top - bottom)
            gone[:, at] += chance * eaten.sum() / (top - bottom)

    values = values_of(quotes, *points, curve=BaseCorrelations((0.5,), (0.4,)))
    assert values.protection == pytest.approx(quotes.pool.legs.protection(lost), abs=2e-6)
    assert values.annuity == pytest.approx(quotes.pool.legs.annuity(gone), abs=1e-5)


@pytest.mark.parametrize("rho", [0.05, 0.5, 0.95])
def test_the_large_pool_against_vasiceks_closed_form(rho):
    pool = quotes_of(ITRAXX | {"portfolio": {"spread_bp": 90}, "tranches": ITRAXX["tranches"][-1:]}).pool
    thresholds = norm.ppf(-np.expm1(-pool.hazards[:, 0]))
    for strike in 0.03, 0.12:
        edges = (thresholds - (1 - rho) ** 0.5 * norm.ppf(strike / 0.6)) / rho**0.5
        joint = multivariate_normal(cov=[[1, -(rho**0.5)], [-(rho**0.5), 1]]).cdf(np.array([thresholds, -edges]).T)
        exact = pool.legs.protection((strike * norm.cdf(edges) + 0.6 * joint)[:, None])
        assert pool.base_legs(np.array([strike]), rho)[0] == pytest.approx(exact, rel=3e-4)


@pytest.mark.parametrize("recovery", ["fixed", "random"])
def test_the_approximation_for_many_names_meets_the_recursion_at_its_limit(recovery, monkeypatch):
    request = ITRAXX | {"portfolio": {"names": NAMES * 2, "index": INDEX}}
    exact = quotes_of(request, recovery).curve.correlations
    monkeypatch.setattr(pools, "MOST_NAMES_ONE_BY_ONE", 249)
    assert quotes_of(request, recovery).curve.correlations == pytest.approx(exact, abs=0.001)


def test_an_index_curve_is_repriced_at_every_maturity():
    request = replace(IG45, index_coupon_bp=None).calibration()
    request["tranches"] = request["tranches"][-1:]
    for maturity, row in IG45.rows.items():
        pool = quotes_of(request | {"schedule": {"valuation_date": IG45.day, "maturity": maturity}}).pool
        protection, annuity = pool.index_legs
        assert protection / annuity * 1e4 == pytest.approx(row.index_bp, rel=1e-9)


def test_thousands_of_positions_on_ten_thousand_names_are_cheap_and_add_up():
    quotes_of(ITRAXX)
    start, quotes = time.process_time(), quotes_of(ITRAXX | {"portfolio": {"names": NAMES * 80, "index": INDEX}})
    thin = values_of(quotes, *pairwise(np.linspace(0, 0.12, 4001)))
    assert time.process_time() - start < 5
    assert thin.upfronts[:1000].mean() == pytest.approx(0.43961, abs=1e-4)
    (alone,) = values_of(quotes, (0.039, 0.069)).positions()
    assert thin.upfronts[1300:2300].mean() == pytest.approx(alone.upfront, abs=1e-4)
    assert thin.deltas[1300:2300].mean() == pytest.approx(alone.delta, rel=0.003)


def test_the_last_correlation_holds_above_its_strike_and_an_empty_curve_values_only_what_needs_none():
    quotes, points = quotes_of(SEASONED), [(0, 1), (0.61, 1), (0.12, 0.22), (0.15, 1), (0, 0.01)]
    found = values_of(quotes, *points)
    flat = values_of(quotes, *points, curve=BaseCorrelations((0.5,), quotes.curve.correlations[-1:]))
    assert found.upfronts[:4] == pytest.approx(flat.upfronts[:4])
    assert (found.deltas[0], found.positions()[4]) == (pytest.approx(1), None)
    without = values_of(quotes, *points, curve=BaseCorrelations()).positions()
    assert [each is not None for each in without] == [True] * 2 + [False] * 3


@pytest.mark.parametrize(
    ("mean", "grid"), [(0.3, [0.1, 0.3, 0.5]), (0.55, [0.1, 0.55, 1]), (0.05, [0.05] * 3), (0.8, [0.6, 0.8, 1])]
)
def test_random_recovery_has_ores_grid(mean, grid):
    _, recovered = Names.of(np.full((1, 1), 0.1), np.ones(1), np.array([mean]), "random")
    assert (recovered.amounts[0], recovered.mean[0]) == (pytest.approx(grid), pytest.approx(0.1 * mean))


@pytest.mark.parametrize("portfolio", [{"names": NAMES[::3], "realised_loss": 0.02}, {"spread_bp": 300}])
def test_a_bespoke_pool_has_the_indexs_correlations_where_the_loss_proportions_are_equal(portfolio):
    index = quotes_of(ITRAXX)
    bespoke = quotes_of(ITRAXX | {"portfolio": portfolio, "tranches": ITRAXX["tranches"][-1:]}).pool
    curve = mapped(index.curve, index.pool, bespoke)

    def proportions(pool, curve):
        undiscounted = replace(pool, legs=replace(pool.legs, default_discounts=np.ones(len(pool.hazards))))
        points = np.array([*curve.detachments, 1])
        losses = tranche_legs(undiscounted, curve, 0 * points, points)[0] * pool.strikes(points)
        return losses / losses[-1]

    assert proportions(bespoke, curve) == pytest.approx(proportions(index.pool, index.curve), abs=3e-4)
    assert mapped(index.curve, index.pool, index.pool).detachments == pytest.approx(index.curve.detachments)


def test_a_quote_with_no_base_correlation_is_warned_of_and_random_recovery_finds_one():
    request = JULY_2008.calibration()
    request["tranches"] += [
        {"attach": 0.22, "detach": 0.35, "quote": {"spread_bp": 45}},
        {"attach": 0.35, "detach": 0.45, "quote": {"spread_bp": 25}},
    ]
    fixed = quotes_of(request)
    none, gap = fixed.warnings()
    assert [each.base_correlation is None for each in fixed.figures().values()] == [False] * 5 + [True] * 2
    assert none.code == gap.code == "no_base_correlation"
    assert all(words in none.message for words in ("22-35%", 'copula.recovery to "random"'))
    assert all(words in gap.message for words in ("35-45%", "reach 22%"))
    assert quotes_of(request, "random").figures()[5].base_correlation < 0.999


def test_a_position_with_a_negative_expected_loss_is_named():
    quotes = quotes_of(with_correlations(ITRAXX, 0.3, 0.55))
    (warning,) = values_of(quotes, (0.03, 0.06), (0.058, 0.06)).warnings()
    assert (warning.code, "give 5.8-6% a negative" in warning.message) == ("negative_tranche", True)


@pytest.mark.parametrize(
    ("correlations", "place", "words"),
    [
        ((0.5, None, 0.7), 1, "6-12% has no price: the base correlations below reach 3%"),
        ((None, 0.6), 0, "3-6% has no price"),
        ((0.1, 0.95), 1, "3-6% would have a negative protection leg"),
        ((0.5, 0.6, 0.7, 0.8), 3, "12-100% is the top tranche"),
        ((0.5, 62), 1, "less than 1"),
    ],
)
def test_base_correlations_that_give_no_price_are_refused(correlations, place, words):
    with pytest.raises(RequestError) as refusal:
        solver.calibrate(with_correlations(ITRAXX, *correlations))
    (problem,) = refusal.value.problems
    assert problem.pointer == f"/tranches/{place}/quote/base_correlation"
    assert words in problem.detail


@pytest.mark.parametrize("portfolio", [{"spread_bp": 87.56}, {"x0": 4.0, "index": INDEX}])
def test_a_calibration_to_base_correlations_is_that_to_their_prices(portfolio):
    request = ITRAXX | QUICK | {"portfolio": portfolio, "tranches": ITRAXX["tranches"][:2]}
    priced = solver.calibrate(request)
    correlations = [each.copula.base_correlation for each in priced.tranches]
    back = solver.calibrate(with_correlations(request, *correlations))
    assert [each.quote.base_correlation for each in back.tranches] == correlations
    assert [each.copula.upfront for each in back.tranches] == pytest.approx([0.43961, 0.11689], abs=1e-8)
    assert back.model.rho == pytest.approx(priced.model.rho, abs=1e-4)


def test_a_blend_of_two_curves_has_the_strikes_of_both():
    shorter, longer = BaseCorrelations((0.03, 0.07), (0.2, 0.4)), BaseCorrelations((0.05, 0.1), (0.4, 0.9))
    blend = BaseCorrelations.blended([(0.75, shorter), (0.25, longer)])
    assert blend.detachments == (0.03, 0.05, 0.07, 0.1)
    assert blend.correlations == pytest.approx([0.25, 0.325, 0.45, 0.525])
    assert BaseCorrelations.blended([(0.75, BaseCorrelations()), (0.25, longer)]) == longer


@pytest.mark.slow
def test_a_mark_on_base_correlations_gives_a_seasoned_position_its_quote_back():
    first, second = quotes_of(SEASONED, "random").curve.correlations[:2]
    request = DECEMBER_2022.mark([position(0, 0.03, "5Y", 100), position(0.06, 0.09, "5Y", 100)])
    given = zip(request["quotes"], (first, second), strict=False)
    quotes = [each | {"upfront": None, "base_correlation": rho} for each, rho in given]
    options = {"portfolio": SEASONED["portfolio"], "copula": {"recovery": "random"}, "risk_accuracy": {"rel": 0.5}}
    equity, uncovered = solver.mark(request | QUICK | options | {"quotes": quotes}).positions
    assert equity.copula.upfront == pytest.approx(0.43961, abs=1e-7)
    assert equity.upfront.value == pytest.approx(0.43961, abs=1e-7)
    assert uncovered.copula.upfront > 0
