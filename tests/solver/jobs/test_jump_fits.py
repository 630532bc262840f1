"""Calibration with jumps: to real quotes, to the model's own, and to quotes that no model meets."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest

import solver
from benchmarks.cases import ITRAXX_QUOTES
from benchmarks.quotes import IG45, MARKETS, position
from tests.solver.deals import MARKET, STRUCTURE, codes, price, request, tranches


@cache
def fitted(day):
    return solver.calibrate(MARKETS[f"iTraxx {day}"].calibration())


def repriced(day, **changes):
    asked = MARKETS[f"iTraxx {day}"].calibration()
    unquoted = [{field: value for field, value in each.items() if field != "quote"} for each in asked["tranches"]]
    fields = {"model": fitted(day).model.model_dump(), "tranches": unquoted, "numerics": {"seed": 11}} | changes
    return solver.price({field: asked[field] for field in ("portfolio", "rate", "schedule")} | fields)


@pytest.mark.parametrize(("day", "kinds"), [("2022-12-05", 1), ("2007-10-23", 2)])
@pytest.mark.slow
def test_real_quotes_are_met_and_a_fresh_pricing_confirms_it(day, kinds):
    result = fitted(day)
    assert result.fit.within_bid_ask
    assert len(result.model.jumps) == kinds
    assert codes(result) <= {"large_basis"}
    for tranche, asked in zip(repriced(day).tranches, MARKETS[f"iTraxx {day}"].calibration()["tranches"], strict=True):
        if "upfront" in asked["quote"]:
            assert tranche.upfront.value == pytest.approx(asked["quote"]["upfront"], abs=0.0025)
        else:
            assert tranche.par_spread_bp.value == pytest.approx(asked["quote"]["spread_bp"], rel=0.02, abs=0.5)


def test_the_quotes_of_2022_determine_every_parameter():
    parameters = fitted("2022-12-05").fit.parameters
    assert [each.name for each in parameters] == ["rho", "jumps[0].intensity", "jumps[0].mean_size", "basis"]
    for each in parameters:
        assert (
            0.8 * each.value
            < each.low
            < each.value - each.error
            < each.value + each.error
            < each.high
            < 1.2 * each.value
        )


def test_spreads_fall_from_each_tranchelet_to_the_next():
    ladder = tranches(pairwise(np.arange(61) / 100))
    spreads = [t.par_spread_bp.value for t in repriced("2022-12-05", tranches=ladder, accuracy={"rel": 0.01}).tranches]
    assert (np.diff(spreads) < 0).all()


def quick(quotes, **changes):
    fields = {"schedule": MARKET, "accuracy": {"rel": 4e-3}, "fit": ["rho", "jumps"], "implied_correlations": False}
    return solver.calibrate(request(tranches=quotes, **fields | changes))


@cache
def own_quotes():
    model = {"rho": 0.25, "volatility": 0.22, "jumps": [{"intensity": 0.015, "mean_size": 4, "shape": 3}]}
    priced = price(model=model, schedule=MARKET, accuracy={}, numerics={"seed": 9})
    return [
        {"attach": t.attach, "detach": t.detach, "quote": {"spread_bp": t.par_spread_bp.value}} for t in priced.tranches
    ]


@pytest.mark.parametrize(("rho", "intensity", "size"), [(0.9, 0.0005, 0.2), (0, 8, 90)])
def test_the_models_own_quotes_come_back_from_a_distant_guess(rho, intensity, size):
    guess = {"rho": rho, "volatility": 0.22, "jumps": [{"intensity": intensity, "mean_size": size, "shape": 3}]}
    result = quick([*own_quotes(), {"attach": 0.04, "detach": 0.07}], model=guess)
    assert result.fit.rms_widths < 0.3
    for each, truth in zip(result.fit.parameters, [0.25, 0.015, 4], strict=True):
        assert each.low < truth < each.high
    below, above, unquoted = (result.tranches[at] for at in (1, 2, 4))
    assert below.par_spread_bp.value > unquoted.par_spread_bp.value > above.par_spread_bp.value
    assert unquoted.within_bid_ask is None


def test_an_earlier_fit_that_still_meets_the_quotes_is_kept():
    earlier = fitted("2022-12-05")
    again = solver.calibrate(MARKETS["iTraxx 2022-12-05"].calibration() | {"model": earlier.model})
    assert again.model == earlier.model
    assert again.work < 0.7 * earlier.work


@pytest.mark.slow
def test_a_poor_fit_ends_after_few_pricings_and_says_so():
    seen = []
    result = solver.calibrate(IG45.calibration("5Y") | {"accuracy": {"rel": 5e-3, "abs": 3e-4}}, seen.append)
    assert len({progress.model for progress in seen} - {None}) <= 4
    assert codes(result) == {"poor_fit"}
    assert result.fit.rms_widths < 4.8


@pytest.mark.slow
def test_a_lent_fit_is_only_a_start_and_may_gain_a_kind_of_jump():
    market = MARKETS["iTraxx 2007-11-09"]
    lent = [{"maturity": market.maturities[0], "model": fitted("2022-12-05").model}]
    index = [position(0, 1, market.maturities[0], 100)]
    (fit,) = solver.mark(market.mark(index) | {"fits": lent, "fit": ["rho", "jumps"]}).fits
    assert len(fit.model.jumps) == 2
    assert fit.fit.rms_widths < 5


def test_a_narrow_market_counts_for_more_than_a_wide_one():
    def two_sided(quote, factor, half_width):
        mid = quote["quote"]["spread_bp"] * factor
        return quote | {"quote": {"spread_bp": [mid * (1 - half_width), mid * (1 + half_width)]}}

    equity, *others = own_quotes()
    result = quick([two_sided(equity, 1.15, 0.2), *(two_sided(each, 1, 0.01) for each in others)])
    assert [tranche.within_bid_ask for tranche in result.tranches] == [True] * 4
    assert result.tranches[0].misfit < -0.02


@pytest.mark.slow
def test_implied_correlations_are_those_of_the_model_without_jumps():
    quotes, loose = own_quotes()[:1], {"accuracy": {"rel": 0.01}, "implied_correlations": True}
    (jumping,), (plain,) = (quick(quotes, fit=fit, **loose).tranches for fit in (["rho", "jumps"], ["rho"]))
    assert (jumping.implied_rho, jumping.base_rho) == (plain.implied_rho, plain.base_rho)


def test_one_correlation_points_to_jumps():
    result = solver.calibrate(ITRAXX_QUOTES | {"implied_correlations": False, "accuracy": {"rel": 0.02}})
    (warning,) = result.warnings
    assert (warning.code, '"jumps"' in warning.message) == ("poor_fit", True)
    assert not result.fit.within_bid_ask


@pytest.mark.parametrize(
    ("spreads", "conflict"), [([1200, 200, 400, 20], "quotes_conflict"), ([2500, 900, 400, 80], "index_conflict")]
)
def test_quotes_that_no_model_meets_are_told_apart(spreads, conflict):
    quotes = [each | {"quote": {"spread_bp": s}} for each, s in zip(tranches(STRUCTURE), spreads, strict=True)]
    result = quick(quotes, accuracy={"rel": 0.02, "budget": 1e8})
    assert codes(result) & {"poor_fit", "quotes_conflict", "index_conflict"} == {"poor_fit", conflict}


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"model": {"rho": 0.2, "mu": 0, "jumps": [{"intensity": -1, "mean_size": 2}]}}, "/model/jumps/0/intensity"),
        ({"tranches": tranches([(0, 0.03)], quote={"upfront": [0.3, 0.2]})}, "/tranches/0/quote/upfront"),
        (
            {"model": {"rho": 0.2, "mu": 0, "jumps": [{"intensity": 9, "mean_size": 90}]}, "fit": ["rho"]},
            "/portfolio/spread_bp",
        ),
    ],
)
def test_bad_jumps_and_quotes_are_refused_at_their_field(changes, pointer):
    with pytest.raises(solver.RequestError) as refusal:
        solver.calibrate(request(tranches=tranches([(0, 0.03)], quote={"upfront": 0.3})) | changes)
    assert [problem.pointer for problem in refusal.value.problems] == [pointer]
