"""Random requests from the whole range, for the sweep of true errors."""

import math

import numpy as np

import solver
from solver.credit.deal import Deal

FAMILIES = {"plain": 160, "jumps": 96, "clocks": 30, "names": 30}
"""And the number of cases of each."""


def case(family, number, attempt=0):
    """A draw whose spreads are out of the model's reach is drawn again."""
    random = np.random.default_rng([2025, number, list(FAMILIES).index(family), attempt])
    try:
        return with_tranches(draw(family, number, random))
    except solver.RequestError:
        return case(family, number, attempt + 1)


def draw(family, number, random):
    def pick(*options):
        return options[random.integers(len(options))]

    model = {"rho": (0, 0.01, 0.05, 0.2, 0.3, 0.45, 0.6, 0.8, 0.9, 0.95)[number % 10]}
    model |= pick({"volatility": 0.03}, {"volatility": 0.1}, {"volatility": 0.2}, {"volatility": 0.5}, {"mu": -1.6})
    model["monitoring"] = pick("continuous", "continuous", "continuous", "payment_dates")
    widest = 1500 if model["monitoring"] == "continuous" else 150
    names = [
        {"spread_bp": float(spread), "recovery": pick(0.4, 0.4, 0.1, 0.7)}
        for spread in np.geomspace(1, pick(100, widest, widest), 20)
    ]
    portfolio = pick(
        {"spread_bp": pick(1, 10, 60, 150, widest)},
        {"x0": pick(0.05, 0.3, 1, 3)},
        {"names": names},
        {"names": [*names, {"x0": 0.02}, {"x0": 0.2}]},
    ) | pick({}, {}, {}, {"pool_size": 125})
    years = pick(0.25, 1, 3, 5, 5, 10)
    dated = {"valuation_date": "2025-05-06", "maturity": f"{round(12 * years)}M"}
    request = {
        "model": model,
        "portfolio": portfolio,
        "rate": pick(-0.01, 0.02, 0.05),
        "schedule": pick({"maturity_years": years}, {"maturity_years": years}, dated),
    }
    if family == "jumps" or (family != "plain" and number % 3):
        model["jumps"] = [jump(number + 7 * kind, random) for kind in range(pick(1, 1, 1, 2, 4))]
    if family == "clocks":
        slope = pick(-0.15, 0.2, 0.5, 0.7)
        curves = [
            {f"{y}Y": level * (y / 5) ** slope for y in (1, 3, 5, 7, 10)} for level in np.geomspace(15, widest / 3, 12)
        ]
        request["portfolio"] = {"names": [{"spreads_bp": curve} for curve in curves]} | pick({}, {"pool_size": 125})
    if family == "names":
        sizes = pick(np.ones(20), random.integers(1, 6, 20), random.lognormal(0, 1, 20))
        lumpy = [name | {"weight": float(size)} for name, size in zip(names, sizes, strict=True)][:: pick(1, 1, 4)]
        request["portfolio"] = {"names": lumpy, "pool_size": len(lumpy)}
    return request


def jump(number, random):
    """The ends of the ranges come up often, and the shapes in turn."""
    intensity, size = (
        ends[0] * (ends[1] / ends[0]) ** np.clip(random.uniform(-0.15, 1.15), 0, 1) for ends in ((0.001, 2), (0.1, 30))
    )
    return {"intensity": float(intensity), "mean_size": float(size), "shape": number % 16 + 1}


def with_tranches(request):
    """Among them a tranchelet at the expected loss, and seniors that are rarely or never hit."""
    deal = Deal.of(solver.PricingRequest.model_validate(request | {"tranches": [{"attach": 0, "detach": 1}]}))
    loss = float(deal.expected_loss[-1])
    far = min(0.03 + loss + 8 * math.sqrt(deal.rho) * loss, 0.55)
    points = [(0, 0.03), (0.03, 0.07), (loss, loss + 0.001), (far, far + 0.1), (0.35, 1), (0.9, 1)]
    return request | {"tranches": [{"attach": attach, "detach": detach} for attach, detach in points]}
