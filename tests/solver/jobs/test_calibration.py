import pytest

import solver
from tests.solver.deals import MARKET, STRUCTURE, codes, miss, price, request, tranches

TIGHT = {"abs": 5e-5, "rel": 1e-3}


def quoted(rho, volatility=0.22, points=STRUCTURE, **changes):
    """Quotes that the model makes: upfronts for the first two tranches, and spreads above."""
    model = {"rho": rho, "volatility": volatility}
    priced = price(
        model=model, tranches=tranches(points, coupon_bp=100), accuracy=TIGHT, numerics={"seed": 9}, **changes
    )
    return [
        {"attach": t.attach, "detach": t.detach, "coupon_bp": 100}
        | {"quote": {"upfront": t.upfront.value} if t.attach < 0.05 else {"spread_bp": t.par_spread_bp.value}}
        for t in priced.tranches
    ]


def calibrate(quotes, guess, on_progress=None, **changes):
    model = {"rho": guess, "volatility": 0.22}
    return solver.calibrate(request(model=model, tranches=quotes, accuracy={}) | changes, on_progress)


@pytest.mark.parametrize(("rho", "guess", "changes"), [(0.2, 0.9, {}), (0.45, 0.01, {"schedule": MARKET})])
@pytest.mark.slow
def test_the_models_own_quotes_give_back_rho_and_a_flat_base_correlation(rho, guess, changes):
    seen = []
    result = calibrate(quoted(rho, **changes), guess, seen.append, **changes)
    assert result.model.rho == result.settings.rho == pytest.approx(rho, abs=0.005)
    assert result.fit.rho_error < 0.003
    assert codes(result) == set()
    assert [t.base_rho for t in result.tranches] == pytest.approx([rho, rho, rho, None], abs=0.005)
    for tranche in result.tranches:
        roots = zip(tranche.implied_rho, tranche.implied_rho_error, strict=True)
        assert any(abs(root - rho) < 4 * error + 0.002 for root, error in roots)
    assert seen[-1].model.rho == pytest.approx(rho, abs=0.01)


def test_a_mezzanine_quote_has_two_correlations_and_the_guess_picks_one():
    (quote,) = quoted(0.15, points=[(0.03, 0.06)])
    result = calibrate([quote], 0.8, accuracy={"rel": 5e-3})
    (tranche,) = result.tranches
    low, high = tranche.implied_rho
    assert low == pytest.approx(0.15, abs=0.01)
    assert result.model.rho == pytest.approx(high, abs=0.02)
    again = price(model={"rho": high, "volatility": 0.22}, tranches=tranches([(0.03, 0.06)], coupon_bp=100))
    assert high > 0.25
    assert miss(again.tranches[0].upfront, quote["quote"]["upfront"], tranche.misfit_error) < 3.5
    assert tranche.base_rho is None


@pytest.mark.slow
def test_skewed_quotes_give_base_correlations_that_reprice_them():
    def base_upfront(detach, rho, coupon):
        tranche = tranches([(0, detach)], coupon_bp=coupon)
        return (
            detach
            * price(model={"rho": rho, "volatility": 0.22}, tranches=tranche, accuracy={"rel": 1e-3})
            .tranches[0]
            .upfront.value
        )

    quotes = [
        {"attach": 0, "detach": 0.03, "coupon_bp": 500, "quote": {"upfront": base_upfront(0.03, 0.25, 500) / 0.03}},
        {"attach": 0.03, "detach": 0.07, "coupon_bp": 100}
        | {"quote": {"upfront": (base_upfront(0.07, 0.4, 100) - base_upfront(0.03, 0.25, 100)) / 0.04}},
        {"attach": 0.07, "detach": 0.15},
    ]
    result = calibrate(quotes[::-1], 0.5, accuracy={"rel": 4e-3})
    assert [t.base_rho for t in result.tranches] == pytest.approx([None, 0.4, 0.25], abs=0.007)
    assert "poor_fit" in codes(result)
    assert result.tranches[0].misfit is None
    assert result.tranches[2].misfit == pytest.approx(result.tranches[2].upfront.value - quotes[0]["quote"]["upfront"])


def test_a_quote_out_of_reach_is_a_warning():
    result = calibrate(tranches([(0, 0.03)], quote={"upfront": 0.99}), 0.3)
    assert result.model.rho < 0.01
    assert (result.tranches[0].implied_rho, result.tranches[0].base_rho) == ([], None)
    assert {"poor_fit", "fit_at_edge", "no_implied_rho", "no_base_rho"} <= codes(result)


def test_rho_and_volatility_are_fitted_together():
    result = calibrate(quoted(0.3, 0.06), 0.7, fit=["rho", "volatility"], implied_correlations=False)
    assert result.model.rho == pytest.approx(0.3, abs=0.005)
    assert result.model.volatility == pytest.approx(0.06, abs=3 * result.fit.volatility_error)
    assert result.fit.volatility_error < 0.02
    assert result.tranches[0].implied_rho is None
