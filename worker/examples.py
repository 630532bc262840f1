"""Small requests of each kind: the API's documentation shows them, and processes warm up on them."""

from typing import Any

INDEX: dict[str, Any] = {
    "model": {"rho": 0.35, "volatility": 0.2},
    "portfolio": {
        "names": [
            {"name": "Alder Bank", "spread_bp": 45},
            {"name": "Birch Motors", "spread_bp": 80},
            {"name": "Cedar Steel", "spread_bp": 160, "recovery": 0.3},
        ]
    },
    "rate": 0.03,
    "schedule": {"valuation_date": "2025-03-28", "maturity": "5Y"},
    "tranches": [{"attach": 0, "detach": 0.03, "coupon_bp": 100}, {"attach": 0.03, "detach": 0.06, "coupon_bp": 100}],
    "accuracy": {"abs": 1e-3, "rel": 0.01},
}

PAPER: dict[str, Any] = {
    "model": {"rho": 0.2, "mu": 0.081},
    "portfolio": {"x0": 5, "recovery": 0},
    "rate": 0.042,
    "schedule": {"maturity_years": 5, "payments_per_year": 4},
    "tranches": [{"attach": 0, "detach": 0.03, "coupon_bp": 500}],
}

CURVES = INDEX | {
    "portfolio": {
        "spreads_bp": {"1Y": 15, "3Y": 31, "5Y": 51},
        "coupon_bp": 100,
        "index": [{"maturity": "3Y", "spread_bp": 29}, {"maturity": "5Y", "spread_bp": 48}],
    }
}

RISK = INDEX | {"measures": ["cs01", "delta", "correlation01"], "risk_accuracy": {"abs": 1e-4, "rel": 0.05}}

CALIBRATION = INDEX | {"tranches": [{"attach": 0, "detach": 0.03, "coupon_bp": 100, "quote": {"upfront": 0.6}}]}

MARK: dict[str, Any] = {
    "label": "Three names",
    "valuation_date": "2025-03-28",
    "portfolio": INDEX["portfolio"],
    "rate": 0.03,
    "model": {"rho": 0.2, "volatility": 0.2, "jumps": [{"intensity": 0.02, "mean_size": 3}]},
    "positions": [{"attach": 0, "detach": 0.25, "maturity": "5Y", "coupon_bp": 100, "notional": 1e7, "side": "sell"}],
    "accuracy": INDEX["accuracy"],
    "risk_accuracy": RISK["risk_accuracy"],
}

EXPLANATION: dict[str, Any] = {
    "before": MARK,
    "after": MARK | {"valuation_date": "2025-03-31", "portfolio": MARK["portfolio"] | {"index_spread_bp": 100}},
    "risk_accuracy": RISK["risk_accuracy"],
}

EXAMPLES: dict[str, dict[str, dict[str, Any]]] = {
    "pricing": {"The paper's case": PAPER, "Three names, market legs": INDEX, "A curve and index quotes": CURVES},
    "risk": {"Spread and correlation risk": RISK},
    "calibration": {"Correlation from an equity upfront": CALIBRATION},
    "mark": {"A position on a given model": MARK},
    "explanation": {"A weekend, and a wider index": EXPLANATION},
}
"""By kind, then by title."""

WARM_UP = (
    ("pricing", INDEX | {"portfolio": {"spread_bp": 80, "pool_size": 125}, "numerics": {"precision": "double"}}),
    ("pricing", CURVES | {"model": INDEX["model"] | {"jumps": [{"intensity": 0.04, "mean_size": 2.5}]}}),
    ("risk", RISK | {"measures": ["name_cs01"], "portfolio": INDEX["portfolio"] | {"pool_size": 3}}),
    ("mark", MARK),
)
"""Between them, they call every compiled kernel but the copula's and the joint model's few."""
