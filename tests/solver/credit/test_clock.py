"""Curves, several index quotes, and the clock that reprices them."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql

import solver
from solver.credit.market import shifts
from tests.solver.deals import STRUCTURE, codes, deal, first_passage, index_legs, miss, price, request, tranches

TODAY = date(2025, 2, 10)
CURVE = {"6M": 11.3, "1Y": 14.5, "2Y": 22.0, "3Y": 30.9, "4Y": 40.4, "5Y": 50.8, "7Y": 70.9, "10Y": 87.6}
INDEX = {"3Y": 29, "5Y": 48, "7Y": 68, "10Y": 88}
QUOTES = [{"maturity": tenor, "spread_bp": spread} for tenor, spread in INDEX.items()]
JUMPS = [{"intensity": 0.04, "mean_size": 2.5}]
PLAIN = {"rho": 0.3, "volatility": 0.2}
ON_DATES = {"monitoring": "payment_dates"}
models = pytest.mark.parametrize("model", [PLAIN, PLAIN | {"jumps": JUMPS}], ids=["no jumps", "jumps"])


def curves(count):
    """Like an investment-grade index, with levels and slopes of their own."""
    random = np.random.default_rng(43)
    levels, tilts = np.exp(random.normal(-0.1, 0.45, count)), random.normal(0, 0.1, count)
    return [
        {"spreads_bp": {tenor: level * spread * (spread / 50.8) ** tilt for tenor, spread in CURVE.items()}}
        for level, tilt in zip(levels.tolist(), tilts.tolist(), strict=True)
    ]


NAMES = curves(20)
FIVE_YEARS = [{"spread_bp": name["spreads_bp"]["5Y"]} for name in NAMES]


def to(maturity):
    return {"valuation_date": TODAY, "maturity": maturity}


def par_spread(deal):
    protection, annuity = index_legs(deal)
    return 1e4 * protection / annuity


@pytest.fixture(scope="module")
def intrinsic():
    """The pool's par spreads, from each name's curve as QuantLib bootstraps it."""
    ql.Settings.instance().evaluationDate = today = ql.Date.from_date(TODAY)
    discounting = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.03, ql.Actual365Fixed()))
    terms = (
        0,
        ql.WeekendsOnly(),
        ql.Quarterly,
        ql.Following,
        ql.DateGeneration.CDS2015,
        ql.Actual360(),
        0.4,
        discounting,
    )
    legs = np.zeros((2, len(CURVE)))
    for name in NAMES:
        helpers = [
            ql.SpreadCdsHelper(1e-4 * s, ql.Period(tenor), *terms, True, True, ql.Date(), ql.Actual360(True))
            for tenor, s in name["spreads_bp"].items()
        ]
        chances = ql.DefaultProbabilityTermStructureHandle(
            ql.PiecewiseFlatHazardRate(today, helpers, ql.Actual365Fixed())
        )
        chances.enableExtrapolation()
        for at, tenor in enumerate(CURVE):
            maturity = ql.cdsMaturity(today, ql.Period(tenor), ql.DateGeneration.CDS2015)
            swap = ql.MakeCreditDefaultSwap(maturity, 0.01, nominal=1.0, dateGenerationRule=ql.DateGeneration.CDS2015)
            swap.setPricingEngine(ql.MidPointCdsEngine(chances, 0.4, discounting))
            legs[:, at] += swap.defaultLegNPV(), swap.defaultLegNPV() / swap.fairSpread()
    return dict(zip(CURVE, 1e4 * legs[0] / legs[1], strict=True))


@models
def test_the_index_tranche_reprices_the_pools_curve_at_every_tenor(model, intrinsic):
    """Each tenor is here the matched one, where the names' spreads are weighted by the model's annuities."""
    for tenor, spread in intrinsic.items():
        assert par_spread(deal(model=model, portfolio={"names": NAMES}, schedule=to(tenor))) == pytest.approx(
            spread, rel=2e-3
        )


@models
@pytest.mark.parametrize("names", [NAMES, FIVE_YEARS], ids=["curves", "five years"])
def test_the_index_tranche_reprices_each_index_quote(model, names):
    for tenor, spread in INDEX.items():
        for schedule in to(tenor), {"maturity_years": int(tenor[:-1])}:
            resolved = deal(model=model, portfolio={"names": names, "index": QUOTES}, schedule=schedule)
            assert par_spread(resolved) == pytest.approx(spread, abs=1e-5)


@models
def test_with_defaults_seen_on_dates_too(model):
    resolved = deal(model=model | ON_DATES, portfolio={"names": FIVE_YEARS, "index": QUOTES}, schedule=to("3Y"))
    assert par_spread(resolved) == pytest.approx(29, abs=1e-4)


def test_the_result_shows_the_clock_and_how_far_off_each_name_is(intrinsic):
    ragged = [{"spreads_bp": {"10Y": 80, "3y": 30}}, {"spread_bp": 50}]
    result = price(portfolio={"names": NAMES * 50 + ragged}, schedule=to("1Y"), tranches=tranches([(0, 1)]))
    pool = result.portfolio
    assert not codes(result)
    assert miss(result.tranches[0].par_spread_bp, intrinsic["1Y"], 0.05) < 3
    assert pool.matched_tenor[-3:] == ["1Y", "3Y", "5Y"]
    assert {pool.curve_misfit_bp[tenor][at] for at, tenor in enumerate(pool.matched_tenor)} == {0}
    assert list(pool.curve_misfit_bp) == list(CURVE)
    assert [tenor for tenor, misfits in pool.curve_misfit_bp.items() if misfits[-2] is not None] == ["3Y", "10Y"]
    assert [point.tenor for point in pool.curve] == list(CURVE)
    for point in pool.curve:
        assert point.model_spread_bp == pytest.approx(point.spread_bp, abs=0.1 if point.tenor == "1Y" else 1e-6)
        assert point.spread_bp == pytest.approx(intrinsic[point.tenor], abs=0.1)
    assert result.schedule.model_times[-1] == pool.curve[1].model_time == result.schedule.times[-1]


def test_a_names_misfit_is_its_model_spread_less_its_quote():
    result = price(portfolio={"names": NAMES[:2]}, schedule={"maturity_years": 5}, rate=0, model={"rho": 0.3, "mu": 0})
    defaulted = first_passage(result.portfolio.x0[0], 0, np.array(result.schedule.model_times[:12]))
    spread = 1e4 * 0.6 * defaulted[-1] / (1 - defaulted).sum() * 4
    assert result.portfolio.curve_misfit_bp["3Y"][0] == pytest.approx(spread - NAMES[0]["spreads_bp"]["3Y"], abs=1e-4)


def test_between_quotes_the_default_rate_is_flat():
    flat = {"spreads_bp": {"3Y": 100, "10Y": 100}}
    for years in 0.25, 1, 6, 12:
        assert par_spread(deal(portfolio=flat, schedule={"maturity_years": years})) == pytest.approx(
            1e4 * index_spread_of_flat_rate(years), rel=1e-6
        )


def index_spread_of_flat_rate(years):
    """With textbook legs, for a name of 100 bp: each quarter's survival is then 1 / (1 + 0.01 / 4 / 0.6)."""
    ends = np.arange(1, 4 * years + 1) / 4
    lost, discounts = 0.6 * (1 - (1 + 0.01 / 4 / 0.6) ** (-4 * ends)), np.exp(-0.03 * ends)
    return discounts @ np.diff(lost, prepend=0) / (discounts @ (1 - lost) / 4)


def test_one_tenor_changes_nothing_but_warns_of_a_maturity_far_from_it():
    as_curves = [{"spreads_bp": {"5Y": name["spread_bp"]}} for name in FIVE_YEARS]
    for maturity, warned in ("1Y", True), ("5Y", False), ("10Y", True):
        plain, curved = (price(portfolio={"names": names}, schedule=to(maturity)) for names in (FIVE_YEARS, as_curves))
        assert plain.tranches == curved.tranches
        assert curved.schedule.model_times is None
        assert ("far_maturity" in codes(plain)) == ("far_maturity" in codes(curved)) == warned


def test_an_index_quote_keeps_its_maturity_and_the_field_that_has_none_is_warned_of():
    def priced(maturity, **index):
        return price(portfolio={"names": FIVE_YEARS} | index, schedule=to(maturity))

    five = priced("5Y", index_spread_bp=48)
    dated, undated = priced("3Y", index=QUOTES[1:2]), priced("3Y", index_spread_bp=48)
    assert dated.portfolio.basis_factor == pytest.approx(five.portfolio.basis_factor, rel=1e-9)
    assert undated.portfolio.basis_factor > 1.3 * five.portfolio.basis_factor
    assert ["index_maturity" in codes(result) for result in (five, dated, undated)] == [False, False, True]


def test_a_curve_that_the_drift_cannot_follow_is_warned_of():
    steep = {"spreads_bp": {"3Y": 20, "10Y": 400}}
    assert "curve_missed" in codes(price(model={"rho": 0.3, "mu": 0.5}, portfolio=steep, schedule=to("5Y")))


@models
def test_bumps_move_every_tenor_and_hold_the_spreads(model):
    def resolved(change=0, recovery=0.4, **changes):
        names = [{"spreads_bp": {t: s + change for t, s in name["spreads_bp"].items()}} for name in NAMES]
        return deal(
            **{"model": model, "portfolio": {"names": names, "recovery": recovery}, "schedule": to("6Y")} | changes
        )

    base, more = resolved(), [kind | {"intensity": 1.01 * kind["intensity"]} for kind in model.get("jumps", [])]
    for bumped, requested in (
        (base.widened(1e-4), resolved(1)),
        (base.shifted(shifts.recoveries_plus(0.01)), resolved(recovery=0.41)),
        (base.shifted(shifts.rates_plus(1e-4)), resolved(rate=0.0301)),
        (base.shifted(shifts.jumps_times(1.01)), resolved(model=model | {"jumps": more})),
    ):
        np.testing.assert_allclose(bumped.pool.x0, requested.pool.x0, rtol=1e-9)
        np.testing.assert_allclose(bumped.times, requested.times, rtol=1e-8)


@pytest.mark.parametrize("names", [NAMES, FIVE_YEARS], ids=["curves", "five years"])
def test_a_bump_holds_the_indexs_factor_and_moves_its_whole_curve(names):
    base = deal(portfolio={"names": names, "index": QUOTES}, schedule=to("3Y"))
    np.testing.assert_allclose(base.widened(0).pool.x0, base.pool.x0, rtol=1e-10)
    assert base.widened(1e-4).pool.spreads == pytest.approx(base.pool.spreads + 1e-4)
    assert par_spread(base.widened(1e-4)) == pytest.approx(30, abs=0.01)
    for hopeless in base.widened(-1), base.widened(1e9):
        assert np.isfinite(hopeless.pool.x0).all()
        assert (np.diff(hopeless.times) > 0).all()


def simulated_protection(result, model, paths=40_000):
    """Each name, on the result's clock, with defaults seen on the payment dates."""
    random, rho, times = np.random.default_rng(1), model["rho"], result.schedule.model_times
    x, lost = np.repeat(np.float32(result.portfolio.x0)[:, None], paths, axis=1), [np.zeros(paths)]
    for length in np.diff(times, prepend=0):
        common = result.settings.mu * length + np.sqrt(rho * length) * random.normal(size=paths)
        for kind in model.get("jumps", []):
            common -= random.gamma(random.poisson(kind["intensity"] * length, paths), kind["mean_size"])
        x += common + np.sqrt((1 - rho) * length) * random.standard_normal(x.shape, dtype=np.float32)
        x[x <= 0] = -np.inf
        lost.append(0.6 * np.isinf(x).mean(axis=0))
    for attach, detach in STRUCTURE:
        eaten = np.clip((np.array(lost) - attach) / (detach - attach), 0, 1)
        legs = np.array(result.schedule.discount_factors) @ np.diff(eaten, axis=0)
        yield legs.mean(), legs.std() / np.sqrt(paths)


@models
def test_prices_on_a_clock_agree_with_a_simulation_of_every_name(model):
    names = [{"spreads_bp": {"1Y": 200 * level, "3Y": 150 * level, "5Y": 170 * level}} for level in (0.3, 0.6, 1, 2)]
    portfolio = {"names": names * 6, "pool_size": 24}
    result = price(model=model | ON_DATES, portfolio=portfolio, schedule={"maturity_years": 4})
    for tranche, (value, error) in zip(result.tranches, simulated_protection(result, model), strict=True):
        assert miss(tranche.protection_leg, value, error) < 3.5


def test_a_request_with_curves_is_frozen_and_keys_a_cache():
    first, second = (solver.PricingRequest.model_validate(request(portfolio={"names": NAMES})) for _ in range(2))
    assert {first: 1}[second] == 1
    assert solver.PricingRequest.model_validate_json(first.model_dump_json()) == first
    with pytest.raises(TypeError):
        first.portfolio.names[0].spreads_bp["5Y"] = 1
