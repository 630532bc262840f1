"""A small book of three pools in two currencies, with hostile labels throughout, and its next day."""

from tests.tranchery.commands import HOSTILE

MAIN, OTHER, BESPOKE = POOLS = HOSTILE[:3]
SECTOR = "@SUM(A1) $x$"
NAMES = [{"name": f"Name {at}", "spread_bp": 60 + 20 * at, "sector": SECTOR if at < 2 else "Rest"} for at in range(8)]
TERMS = {"maturity": "2030-06-20", "coupon_bp": 100}


def held(label, pool, side, notional, **underlying):
    return TERMS | {"label": label, "pool": pool, "side": side, "notional": notional} | underlying


BOOK = {
    "valuation_date": "2025-03-28",
    "rate": 0.03,
    "currency": "EUR",
    "fx": {"USD": 0.9},
    "pools": [
        {
            "name": MAIN,
            "portfolio": {"names": NAMES, "index": [{"maturity": "2030-06-20", "spread_bp": 125}]},
            "quotes": [
                TERMS
                | {"attach": 0, "detach": 0.2, "upfront": 0.23, "dealer_delta": 3.21, "dealer_base_correlation": 0.45}
            ],
            "fit": ["rho"],
        },
        {"name": OTHER, "currency": "USD", "portfolio": {"names": NAMES[:5]}, "model": {"rho": 0.3, "volatility": 0.2}},
        {"name": BESPOKE, "portfolio": {"names": NAMES[4:]}, "like": MAIN},
    ],
    "positions": [
        held("Equity", MAIN, "sell", 1e7, attach=0, detach=0.2),
        held("Index", MAIN, "buy", 2e7, attach=0, detach=1),
        held("Single", MAIN, "buy", 1e6, name="Name 7"),
        held("Dollars", OTHER, "sell", 5e6, attach=0, detach=0.3),
        held("Bespoke", BESPOKE, "buy", 4e6, attach=0.1, detach=0.4),
    ],
    "accuracy": {"abs": 1e-2, "rel": 0.1},
    "risk_accuracy": {"abs": 1e-2, "rel": 0.5},
}
SCENARIOS = [
    {"label": "=HYPERLINK(1) $\\bad$", "spread_factor": 1.5, "sector": SECTOR},
    {"label": "<script>alert(1)</script>", "defaults": [{"name": "Name 0"}]},
]


def _after_a_default(pool):
    """Name 0 recovers 25%."""
    names = pool["portfolio"]["names"]
    losses = {"realised_loss": 0.75 / len(names), "realised_recovery": 0.25 / len(names)}
    quotes = {"quotes": [quote | {"upfront": 0.35} for quote in pool["quotes"]]} if "quotes" in pool else {}
    later = pool | {"portfolio": pool["portfolio"] | {"names": names[1:]} | losses} | quotes
    return later if NAMES[0] in names else pool


NEXT_DAY = BOOK | {"valuation_date": "2025-03-31", "pools": [_after_a_default(pool) for pool in BOOK["pools"]]}
