"""Small books that mark quickly."""

import random

import solver
from tests.solver.deals import MIXED_NAMES

MODEL = {"rho": 0.15, "volatility": 0.2, "jumps": [{"intensity": 0.04, "mean_size": 2.3}]}
NAMES = [name | {"name": f"{name['name']} {copy}", "sector": name["name"]} for copy in range(3) for name in MIXED_NAMES]
EVEN_NAMES = [{"name": f"Name {at}", "spread_bp": 50 + 8 * at} for at in range(12)]
INDEX = {"index": [{"maturity": "5Y", "spread_bp": 92, "coupon_bp": 100}]}
ROUGH = {"accuracy": {"abs": 2e-3, "rel": 0.02}, "risk_accuracy": {"abs": 1e-3, "rel": 0.3}}


def position(attach, detach, side="buy", notional=1e7, **fields):
    terms = {"attach": attach, "detach": detach, "maturity": "5Y", "coupon_bp": 100}
    return terms | {"notional": notional, "side": side} | fields


def cds(name, side="buy", notional=1e6, **fields):
    return position(None, None, side, notional, name=name, **fields)


def index_trade(notional, maturity, coupon_bp, **fields):
    return position(
        0, 1, "buy" if notional > 0 else "sell", abs(notional), maturity=str(maturity), coupon_bp=coupon_bp, **fields
    )


def small(positions, names=NAMES, pool=None, **changes):
    day = {"valuation_date": "2022-12-05", "portfolio": {"names": names} | (pool or {}), "rate": 0.026, "model": MODEL}
    accuracy = {"accuracy": {"abs": 5e-4, "rel": 0.01}, "risk_accuracy": {"rel": 0.05}}
    return day | {"positions": positions} | accuracy | changes


def mark(positions, names=EVEN_NAMES, pool=INDEX, **changes):
    """With rough figures of risk, unless the changes ask for better."""
    return solver.mark(small(positions, names, pool, **{"risk_accuracy": ROUGH["risk_accuracy"]} | changes))


def scaled(factor, names=EVEN_NAMES, pool=INDEX):
    """The arguments of `mark` after a market move."""
    jumps = [kind | {"intensity": kind["intensity"] * factor} for kind in MODEL["jumps"]]
    return {
        "names": [name | {"spread_bp": name["spread_bp"] * factor} for name in names],
        "pool": pool | {"index": [quote | {"spread_bp": quote["spread_bp"] * factor} for quote in pool["index"]]},
        "model": MODEL | {"jumps": jumps},
    }


def after_default(label, recovery=0.4, names=EVEN_NAMES, pool=INDEX):
    """The arguments of `mark` once a name of equal weight has defaulted."""
    realised = {"realised_loss": (1 - recovery) / len(names), "realised_recovery": recovery / len(names)}
    return {"names": [name for name in names if name["name"] != label], "pool": pool | realised}


def quotes(maturity="5Y", upfronts=(0.1870, 0.0178), **fields):
    """Near MODEL's own prices for EVEN_NAMES and INDEX, so that a fit from it is quick."""
    points = (0, 0.1), (0.1, 0.25)
    return [
        {"attach": attach, "detach": detach, "maturity": maturity, "coupon_bp": 100, "upfront": upfront} | fields
        for (attach, detach), upfront in zip(points, upfronts, strict=True)
    ]


THREE, FIVE = "2025-12-20", "2027-12-20"


def quoted_market(seed, factor=1.0):
    """A seasoned pool with curves, mixed recoveries and one wide name, quoted at two maturities."""
    draw = random.Random(seed)
    spreads = [draw.uniform(40, 140) for _ in range(29)] + [700]
    names = [
        {"name": f"Name {at}", "spreads_bp": {THREE: 0.75 * spread * factor, FIVE: spread * factor}}
        | {"recovery": 0.25 if at % 10 == 0 else 0.4}
        for at, spread in enumerate(spreads)
    ]
    level = 0.96 * factor * sum(spreads) / 30
    index = [
        {"maturity": day, "spread_bp": share * level, "coupon_bp": 100} for day, share in ((THREE, 0.76), (FIVE, 1))
    ]
    quotes = [
        {"attach": attach, "detach": detach, "maturity": maturity, "coupon_bp": 100, "base_correlation": rho}
        for maturity in (THREE, FIVE)
        for attach, detach, rho in ((0, 0.06, 0.35), (0.06, 0.15, 0.48))
    ]
    portfolio = {"names": names, "index": index, "realised_loss": 0.012, "realised_recovery": 0.008}
    return {"valuation_date": "2022-12-05", "rate": 0.026, "portfolio": portfolio, "quotes": quotes}


def dirty(result):
    return result.totals.value.value + result.totals.accrued
