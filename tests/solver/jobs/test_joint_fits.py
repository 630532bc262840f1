"""The joint model meets real markets, is steady, travels, and points out bad quotes."""

import json
import math
import random
from itertools import pairwise

import numpy as np
import pytest

import solver
from benchmarks.quotes import (
    DECEMBER_2022,
    IG45_BAD_DAY,
    IG45_DAYS,
    IG45_EQUITY_PAR_BP,
    IG45_IN_FULL,
    JULY_2008,
    MARKETS,
    SERIES_8,
)
from solver.jobs.mark.book import MarkedBook
from tests.solver.books import FIVE, MODEL, THREE, position, quoted_market
from tests.solver.deals import codes, miss

VALUES_ALONE = {"risk_accuracy": {"abs": 1e-2, "rel": 1}}
ROUGH = VALUES_ALONE | {"accuracy": {"abs": 5e-4, "rel": 0.01}}
FOUR_YEARS = position(0.03, 0.07, maturity="2029-12-20")


def fitted(request):
    """The model alone, with no valuation."""
    (pool,) = MarkedBook(solver.MarkRequest.model_validate(request)).pools
    return pool.deal(pool.fits[0], pool.model(0), pool.fits[0].maturity).joint


def refusal(request):
    with pytest.raises(solver.RequestError) as error:
        solver.mark(request)
    return error.value.problems[0]


@pytest.mark.slow
def test_every_real_market_but_one_is_met_within_its_widths_in_one_model():
    worst = {each.title: np.abs(fitted(each.mark()).misfits).max() for each in (*MARKETS.values(), IG45_IN_FULL)}
    assert [title for title, misfit in worst.items() if misfit > 1] == [JULY_2008.title]


@pytest.fixture(scope="module")
def days():
    book = [FOUR_YEARS, position(0, 0.03, coupon_bp=500)]
    return [solver.mark(each.mark(book) | VALUES_ALONE) for each in IG45_DAYS]


@pytest.mark.slow
def test_the_equity_has_its_losses_when_the_vendors_annuity_says(days):
    assert days[0].positions[1].par_spread_bp.value == pytest.approx(IG45_EQUITY_PAR_BP, abs=12)
    assert days[0].positions[1].upfront.value == pytest.approx(0.1433, abs=0.002)
    in_full = solver.mark(IG45_IN_FULL.mark([position(0, 0.03)]) | VALUES_ALONE)
    assert in_full.positions[0].par_spread_bp.value == pytest.approx(IG45_EQUITY_PAR_BP, abs=5)
    assert [fit.fit.within_bid_ask for fit in in_full.fits] == [True] * 6
    assert len({fit.model.skew for fit in in_full.fits}) == 1


@pytest.mark.slow
def test_a_tranche_between_the_maturities_moves_with_its_neighbours(days):
    rise, fall = np.diff([each.positions[0].upfront.value for each in days])
    assert (rise, fall) == pytest.approx((0.002, -0.002), abs=0.0007)
    deltas = np.array([[(p.market_delta.value, p.copula.delta) for p in each.positions] for each in days])
    assert np.abs(np.diff(np.log(deltas[..., 0] / deltas[..., 1]), axis=0)).max() < 0.1


@pytest.mark.slow
def test_the_vendors_bad_day_is_met_and_pointed_out_and_changes_no_later_mark(days):
    bad = solver.mark(IG45_BAD_DAY.mark([FOUR_YEARS]) | ROUGH)
    assert all(fit.fit.within_bid_ask for fit in bad.fits)
    assert codes(bad) - set().union(*map(codes, days)) == {"doubtful_quote", "tranches_far_from_index"}
    (doubt,) = (each.message for each in bad.warnings if each.code == "doubtful_quote")
    assert "2030-12-20" in doubt
    assert "3-7%" in doubt

    gaps = IG45_DAYS[2].mark([FOUR_YEARS]) | ROUGH
    gaps["quotes"] = gaps["quotes"][:-2]
    alone, lent = solver.mark(gaps), solver.mark(gaps | {"fits": json.loads(bad.model_dump_json())["fits"]})
    assert lent.model_copy(update={"request": None}) == alone.model_copy(update={"request": None})


@pytest.mark.slow
def test_quotes_that_contradict_each_other_or_the_index_end_with_the_nearest_model():
    scenario = {"scenarios": [{"label": "Later", "days": 45}]}
    nearest = solver.mark(JULY_2008.mark([position(0.02, 0.03)]) | ROUGH | scenario | {"risk_accuracy": {"rel": 1e-4}})
    assert {"poor_fit", "index_conflict"} <= codes(nearest)
    assert nearest.work < 6e9
    crossed = SERIES_8[0].mark() | ROUGH
    crossed["quotes"][3]["spread_bp"] = 150
    result = solver.mark(crossed)
    assert {"poor_fit", "quotes_conflict"} <= codes(result)
    assert result.positions[3].par_spread_bp.value == pytest.approx(150)


@pytest.mark.slow
def test_a_slip_in_one_quote_is_named_once_beside_the_quote_that_it_strains():
    slipped = DECEMBER_2022.mark([position(0, 0.03)]) | ROUGH
    slipped["quotes"][1]["upfront"] += 0.1
    (doubt,) = (line for line in str(solver.mark(slipped)).splitlines() if line.startswith("Warning"))
    assert "0-3% is far too low beside that of 3-6%" in doubt


@pytest.mark.slow
def test_an_index_typed_ten_times_too_wide_is_warned_of_or_refused():
    typed = DECEMBER_2022.mark([position(0, 0.03)]) | ROUGH
    typed["portfolio"]["index"][0]["spread_bp"] = 875.6
    assert {"names_far_from_index", "tranches_far_from_index"} <= codes(solver.mark(typed))
    assert "check the index's quote" in refusal(typed | {"method": "by_maturity"}).detail


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_losses_rise_with_time_fall_with_seniority_add_up_to_the_index_and_are_steady(seed):
    draw, points, maturities = random.Random(seed), (0, 0.05, 0.11, 0.2, 0.35, 1), ("2024-11-07", "2026-12-20", FIVE)
    book = [position(*ends, maturity=day) for day in maturities for ends in (*pairwise(points), (0, 1))]
    request = quoted_market(seed) | {"positions": book} | ROUGH
    before = solver.mark(request)
    values = np.reshape([each.value.value / each.notional for each in before.positions], (3, -1))
    assert values[:, :-1] @ np.diff(points) == pytest.approx(values[:, -1], abs=2e-5)

    spreads = np.reshape([each.par_spread_bp.value for each in before.positions], (3, -1))[:, :-1]
    upfronts = np.reshape([each.upfront.value for each in before.positions], (3, -1))[:, :-1]
    assert (np.diff(spreads) < 0).all()
    assert (np.diff(upfronts * spreads / (spreads - 100), axis=0) > 0).all()  # the protection legs

    for quote in request["quotes"]:
        quote["base_correlation"] += draw.uniform(-0.001, 0.001)
    for old, new in zip(before.positions, solver.mark(request).positions, strict=True):
        assert abs(new.upfront.value - old.upfront.value) < 0.0015 + 3 * old.upfront.rmse


@pytest.fixture(scope="module")
def marked():
    book = [position(0, 0.06), position(0.04, 0.1), position(0.04, 0.1, maturity="2026-12-20")]
    return solver.mark(quoted_market(0) | {"positions": book} | VALUES_ALONE)


@pytest.mark.slow
def test_a_fits_model_gives_the_marks_prices_in_a_pricing_a_risk_job_and_another_mark(marked):
    market, model = quoted_market(0), json.loads(marked.fits[0].model.model_dump_json())
    lent = solver.mark(market | {"quotes": [], "fits": marked.fits, "positions": marked.request.positions} | ROUGH)
    assert (marked.method, lent.method, lent.fits) == ("joint", "joint", [])
    for held, again in zip(marked.positions, lent.positions, strict=True):
        request = {"model": model, "portfolio": market["portfolio"], "rate": market["rate"]}
        request["schedule"] = {"valuation_date": market["valuation_date"], "maturity": held.maturity}
        request["tranches"] = [{"attach": held.attach, "detach": held.detach, "coupon_bp": 100}]
        (priced,) = solver.price(request).tranches
        for found in priced.upfront, again.upfront:
            assert miss(found, held.upfront.value, math.hypot(held.upfront.rmse, 1e-7)) < 3
    assert sum(each.protection for each in priced.periods) == pytest.approx(priced.protection_leg.value, rel=1e-6)
    (risky,) = solver.risk(request | {"measures": ["market_delta"], "risk_accuracy": {"rel": 0.05}}).tranches
    assert miss(risky.risk.market_delta, held.market_delta.value, held.market_delta.rmse) < 3


@pytest.mark.slow
def test_names_are_matched_under_the_weights_and_the_result_says_how_well(marked):
    assert marked.fits[0].fit.name_misfit < 0.03
    joint = fitted(DECEMBER_2022.mark())
    assert np.abs(joint.name_misfits).max() < 0.03
    assert joint.deal.pool.x0[0] > joint.prior.pool.x0[0] + 0.3  # the tightest name had to move


@pytest.mark.slow
def test_quotes_at_a_reference_level_are_moved_with_their_base_correlations_held():
    request = DECEMBER_2022.mark([position(0, 0.03)]) | ROUGH
    (scenario,) = (
        at_its_level := solver.mark(request | {"scenarios": [{"label": "", "spread_factor": 1.1}]})
    ).scenarios
    request["portfolio"]["index"][0]["spread_bp"] *= 1.1
    moved = solver.mark(request | {"quotes": [quote | {"ref_spread_bp": 87.56} for quote in request["quotes"]]})
    assert moved.totals.value.value - at_its_level.totals.value.value == pytest.approx(scenario.change.value, rel=3e-3)
    assert moved.fits[0].tranches[0].upfront.value == pytest.approx(0.43961, abs=2e-4)


@pytest.mark.parametrize("missing", [0, 1, 2])
@pytest.mark.slow
def test_a_gap_in_the_quotes_leaves_the_others_met_and_their_deltas_near_the_dealers(missing):
    request = DECEMBER_2022.mark() | ROUGH
    request["positions"].pop(missing), request["quotes"].pop(missing)
    result = solver.mark(request)
    assert result.fits[0].fit.within_bid_ask
    dealers = np.delete([6.80, 4.47, 2.68, 0.57], missing)  # ORE's, from all four quotes
    assert [each.market_delta.value for each in result.positions] == pytest.approx(dealers, rel=0.04)


def test_a_bid_and_an_ask_set_a_quotes_width():
    request = DECEMBER_2022.mark()
    request["quotes"][0]["upfront"], request["quotes"][2]["spread_bp"] = [0.43, 0.45], [190, 193]
    instruments = fitted(request).targets.instruments
    assert (instruments.upfronts[0], instruments.widths[0], instruments.terms[2, 2]) == pytest.approx(
        (0.44, 0.01, 0.01915)
    )
    assert instruments.widths[2] == pytest.approx(1.5e-4 * 4.64, rel=0.02)


@pytest.mark.parametrize(
    ("fields", "method"),
    [
        ({}, "joint"),
        ({"model": MODEL}, "by_maturity"),
        ({"fit": ["rho"]}, "by_maturity"),
        ({"jump_elasticity": 1}, "by_maturity"),
        ({"tie_to_quotes": False}, "by_maturity"),
        ({"fits": [{"maturity": THREE, "model": MODEL}]}, "by_maturity"),
        ({"model": MODEL, "method": "joint"}, "joint"),
    ],
)
def test_the_method_is_joint_unless_the_request_is_of_the_released_kind_and_a_copy_keeps_it(fields, method):
    request = solver.MarkRequest.model_validate(DECEMBER_2022.mark() | fields)
    copies = (solver.MarkRequest.model_validate(request.model_dump(exclude_unset=each)) for each in (True, False))
    assert [request.method, *(each.method for each in copies)] == [method] * 3


def test_what_the_joint_model_cannot_use_is_refused_at_its_field(marked):
    assert refusal(DECEMBER_2022.mark() | {"method": "joint", "fit": ["rho"]}).pointer == "/fit"
    textbook = {"portfolio": {"spread_bp": 80}, "rate": 0.03, "schedule": {"maturity_years": 5}}
    with pytest.raises(solver.RequestError, match=r"/model/skew: .*market legs"):
        solver.price(textbook | {"model": marked.fits[0].model, "tranches": [{"attach": 0, "detach": 0.03}]})
    for scenario, field in [
        ({"detach": 0.05}, "detach"),
        ({"maturity": "3Y"}, "maturity"),
        ({"rho_add": -0.3}, "rho_add"),
    ]:
        scenarios = [{"label": "Up", "base_correlation_add": 0.01} | scenario]
        assert refusal(DECEMBER_2022.mark() | {"scenarios": scenarios}).pointer == f"/scenarios/0/{field}"
    by_maturity = DECEMBER_2022.mark() | {"method": "by_maturity", "scenarios": scenarios}
    assert refusal(by_maturity).pointer == "/scenarios/0/base_correlation_add"
