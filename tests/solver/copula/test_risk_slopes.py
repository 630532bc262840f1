"""The bucketed risks against bumps of the copula's inputs, each valued from scratch."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.quotes import DECEMBER_2022
from solver.copula.bespoke import mapped, strike_slopes
from solver.copula.buckets import BucketedMarket
from solver.copula.pool import CopulaPool
from solver.copula.risk import tranche_risks
from solver.copula.tranches import BaseCorrelations, tranche_legs
from solver.credit.market.pool_market import PoolMarket
from solver.schema import CalibrationRequest

TENORS = "1Y", "2Y", "3Y", "5Y", "10Y"
CURVE = BaseCorrelations((0.03, 0.06, 0.12), (0.45, 0.6, 0.75))
ATTACH, DETACH = np.array([(0, 0.03), (0.04, 0.07), (0.12, 0.22), (0.22, 0.7), (0.7, 1), (0, 1)]).T
COUPONS = np.array([0.05, 0.01, 0.01, 0.0025, 0.0025, 0.01])


def names(count, seed=0, **fields):
    levels = np.random.default_rng(seed).lognormal(4.5, 0.7, count)
    return [
        {"spreads_bp": dict(zip(TENORS, level * np.array([0.5, 0.65, 0.8, 1, 1.2]), strict=True))} | fields
        for level in levels
    ]


def market(portfolio, maturity="2028-12-20"):
    request = DECEMBER_2022.calibration() | {"portfolio": portfolio}
    request["schedule"] = request["schedule"] | {"maturity": maturity}
    return PoolMarket.of_request(CalibrationRequest.model_validate(request))


def upfronts(pool, curve=CURVE):
    protection, annuity = tranche_legs(pool, curve, ATTACH, DETACH)
    return protection - COUPONS * annuity


def bumped(portfolio, name, tenors, change):
    own = portfolio["names"][name]
    spreads = {tenor: spread + change * (tenor in tenors) for tenor, spread in own["spreads_bp"].items()}
    return portfolio | {
        "names": [*portfolio["names"][:name], own | {"spreads_bp": spreads}, *portfolio["names"][name + 1 :]]
    }


def slope(value_at, step):
    return (value_at(step) - value_at(-step)) / (2 * step)


def assert_close(found, expected, share):
    assert found == pytest.approx(expected, rel=share, abs=share / 5 * np.abs(expected).max())


UNEVEN = [each | {"weight": 1 + at % 3, "recovery": 0.2 + 0.037 * (at % 7)} for at, each in enumerate(names(30))]
POOLS = {
    "index": ({"names": names(125)}, "fixed", 0.001),
    "random": ({"names": names(40)}, "random", 0.001),
    "uneven and seasoned": ({"names": UNEVEN, "realised_loss": 0.01, "realised_recovery": 0.02}, "random", 0.001),
    "quoted spreads": ({"names": names(20, coupon_bp=500)}, "fixed", 0.001),
    "one name": ({"names": names(1), "pool_size": 1}, "fixed", 0.001),
    "regrouped": ({"names": names(7), "pool_size": 30}, "fixed", 0.001),
    "large": ({"names": names(300)}, "random", 0.01),
    "infinite": ({"names": names(1)}, "fixed", 0.01),
}


@pytest.mark.parametrize(("portfolio", "recovery", "share"), POOLS.values(), ids=POOLS)
def test_each_names_tenor_agrees_with_a_bump(portfolio, recovery, share):
    own, periods = market(portfolio)
    risks = tranche_risks(BucketedMarket(own, recovery).to(periods), CURVE, ATTACH, DETACH, COUPONS).curves.spreads
    name = len(portfolio["names"]) // 2

    def value(tenor, change):
        return upfronts(CopulaPool.of(*market(bumped(portfolio, name, [tenor], change)), recovery))

    expected = np.array([slope(lambda change, tenor=tenor: value(tenor, change), 0.5) for tenor in TENORS])
    assert_close(risks[:, name], expected.T, share)


@pytest.mark.parametrize("correlations", [(0.45, 0.6, 0.75), (0.02, 0.9, 0.995)])
def test_the_buckets_add_up_to_the_parallel_moves(correlations):
    portfolio, curve = {"names": names(50)}, replace(CURVE, correlations=correlations)
    own, periods = market(portfolio)
    risks = tranche_risks(BucketedMarket(own, "fixed").to(periods), curve, ATTACH, DETACH, COUPONS)

    def wider(change):
        return upfronts(CopulaPool.of(replace(own, data=own.data.widened(change * 1e-4)), periods, "fixed"), curve)

    def correlated(change):
        return upfronts(
            CopulaPool.of(own, periods, "fixed"), replace(curve, correlations=np.add(correlations, change).tolist())
        )

    assert_close(risks.curves.spreads.sum(axis=(1, 2)), slope(wider, 0.1), 0.002)
    assert_close(risks.correlations.sum(axis=1), slope(correlated, 1e-4), 0.002)


def test_a_bespoke_pools_risks_follow_its_mapped_strikes():
    portfolios = {"names": names(60)}, {"names": names(25, seed=1), "realised_loss": 0.005}
    index, bespoke = (BucketedMarket(own, "fixed").to(periods) for own, periods in map(market, portfolios))
    risks = tranche_risks(bespoke, mapped(CURVE, index.pool, bespoke.pool), ATTACH, DETACH, COUPONS)
    own, of_index, correlations = risks.through_mapping(strike_slopes(CURVE, index.pool, bespoke.pool), index, bespoke)

    def value(index, bespoke, curve=CURVE):
        index, bespoke = (CopulaPool.of(*market(each), "fixed") for each in (index, bespoke))
        return upfronts(bespoke, mapped(curve, index, bespoke))

    first, second = portfolios
    assert_close(own.spreads[:, 3, 3], slope(lambda by: value(first, bumped(second, 3, ["5Y"], by)), 0.1), 0.002)
    assert_close(
        of_index.spreads[:, 3].sum(axis=1), slope(lambda by: value(bumped(first, 3, TENORS, by), second), 0.1), 0.005
    )
    expected = slope(lambda by: value(*portfolios, replace(CURVE, correlations=(0.45, 0.6 + by, 0.75))), 1e-3)
    assert_close(correlations[:, 1], expected, 0.002)
