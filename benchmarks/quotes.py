"""Real tranche quotes by day, from which marks and calibrations are built.

The rates are rough. Unless a pool has names of its own, it has those of iTraxx on 2022-12-05, scaled to its index.
"""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

# Five-year CDS spreads of the iTraxx Europe names on 2022-12-05, in bp, from DeepCDO's data (kevinkamm/DeepCDO, MIT).
_SPREADS = """
18.33 32.82 36.23 37.29 37.73 38.37 38.56 41.11 41.19 41.33 41.38 42.54 42.56 42.92 43.14 43.55 44.24 45.30 45.71 46.42
47.82 48.26 50.43 51.11 53.66 54.55 55.07 55.69 56.03 56.40 56.62 57.32 57.35 57.75 58.70 58.99 63.50 63.58 63.63 63.94
65.74 66.63 68.62 71.46 72.19 74.00 76.13 77.39 79.38 79.71 79.84 80.01 80.27 81.51 82.39 83.21 84.08 84.36 85.10 87.11
87.17 88.09 89.89 90.42 91.68 92.46 92.56 92.84 94.22 95.22 96.61 96.81 97.33 98.42 99.17 100.19 101.73 103.17 103.34
105.04 107.21 107.21 107.34 107.55 108.00 110.05 113.22 114.12 115.12 115.72 115.79 119.68 120.18 121.72 123.40 123.94
123.98 126.95 127.63 129.26 132.08 137.04 137.62 141.55 145.79 149.52 151.44 157.74 161.78 165.42 165.67 166.55 169.45
171.49 172.43 173.06 184.64 197.19 205.11 206.40 223.49 226.94 227.93 230.54 407.57
"""
SPREADS_BP = [float(spread) for spread in _SPREADS.split()]

# CDX IG's mean curve on 2025-02-10, in bp, from ORE's example data.
CURVE_BP = {"6M": 11.3, "1Y": 14.5, "2Y": 22.0, "3Y": 30.9, "4Y": 40.4, "5Y": 50.8, "7Y": 70.9, "10Y": 87.6}


class Row(NamedTuple):
    """One maturity's quotes. The lowest tranches have upfronts, in percent, and the others have spreads."""

    index_bp: float | None
    upfronts: tuple[float, ...] = ()
    spreads_bp: tuple[float, ...] = ()


@dataclass(frozen=True)
class Market:
    index: str
    day: str
    rate: float
    points: tuple[float, ...]
    coupon_bp: float
    """That of the upfronts."""
    rows: dict[str, Row]
    """By maturity."""
    index_coupon_bp: float | None = None
    """Where the index's spreads are quoted spreads."""
    names: list[dict] = field(default_factory=lambda: [{"spread_bp": spread} for spread in SPREADS_BP], repr=False)

    @property
    def title(self):
        return f"{self.index} {self.day}"

    @property
    def maturities(self):
        """Those that have tranche quotes."""
        return [maturity for maturity, row in self.rows.items() if row.upfronts]

    @property
    def portfolio(self):
        coupon = {"coupon_bp": self.index_coupon_bp} if self.index_coupon_bp else {}
        index = [{"maturity": at, "spread_bp": row.index_bp} | coupon for at, row in self.rows.items() if row.index_bp]
        return {"names": self.names, "pool_size": len(self.names)} | ({"index": index} if index else {})

    def quotes(self, *maturities):
        """As a mark takes them: those of the maturities given, or else all."""
        quotes = []
        for maturity in maturities or self.maturities:
            row = self.rows[maturity]
            prices = [{"coupon_bp": self.coupon_bp, "upfront": round(each / 100, 8)} for each in row.upfronts]
            prices += [{"spread_bp": each} for each in row.spreads_bp]
            quotes += [
                {"attach": attach, "detach": detach, "maturity": maturity} | price
                for (attach, detach), price in zip(pairwise(self.points), prices, strict=True)
            ]
        return quotes

    def quoted_positions(self, *maturities):
        """Protection bought on each quoted tranche, at its quote's coupon or spread."""
        return [
            position(q["attach"], q["detach"], q["maturity"], q.get("spread_bp", self.coupon_bp))
            for q in self.quotes(*maturities)
        ]

    def mark(self, positions=None, maturities=()):
        """A mark's request, by default of the quoted tranches."""
        market = {"valuation_date": self.day, "rate": self.rate, "portfolio": self.portfolio}
        return market | {
            "quotes": self.quotes(*maturities),
            "positions": positions or self.quoted_positions(*maturities),
        }

    def calibration(self, maturity=None):
        """The request for the fit that a mark makes at one maturity, by default the first."""
        maturity = maturity or self.maturities[0]
        tranches = [
            {key: quote[key] for key in ("attach", "detach", "coupon_bp") if key in quote}
            | {"quote": {key: quote[key] for key in ("upfront", "spread_bp") if key in quote}}
            for quote in self.quotes(maturity)
        ]
        return {
            "model": {"rho": 0.2, "volatility": 0.2},
            "portfolio": self.portfolio,
            "rate": self.rate,
            "schedule": {"valuation_date": self.day, "maturity": maturity},
            "tranches": tranches,
            "fit": ["rho", "jumps", "basis"] if self.points[-1] == 1 else ["rho", "jumps"],
            "implied_correlations": False,
        }

    def with_curves(self):
        """The same with a curve for each name, and for an index that has one quote. They have the shape of CURVE_BP."""

        def curve(five_year_bp):
            return {tenor: round(five_year_bp * spread / CURVE_BP["5Y"], 2) for tenor, spread in CURVE_BP.items()}

        rows, (first, *others) = self.rows, self.rows.values()
        if first.index_bp and not others:
            rows = rows | {tenor: Row(curve(first.index_bp)[tenor]) for tenor in ("1Y", "3Y", "7Y", "10Y")}
        return replace(self, rows=rows, names=[{"spreads_bp": curve(name["spread_bp"])} for name in self.names])


def position(attach, detach, maturity, coupon_bp, notional=1e7, side="buy"):
    terms = {"maturity": maturity, "coupon_bp": coupon_bp, "notional": notional, "side": side}
    return {"attach": attach, "detach": detach} | terms


_ITRAXX_NOW, _ITRAXX_THEN = (0, 0.03, 0.06, 0.12, 1), (0, 0.03, 0.06, 0.09, 0.12, 0.22)

# From DeepCDO's data.
DECEMBER_2022 = Market(
    "iTraxx", "2022-12-05", 0.026, _ITRAXX_NOW, 100, {"5Y": Row(87.56, (43.961, 11.689), (191.52, 38.995))}
)
SEPTEMBER_2022 = Market(
    "iTraxx", "2022-09-26", 0.026, _ITRAXX_NOW, 100, {"5Y": Row(None, (48.359, 16.149), (272.53, 54.445))}
)

# Series 42, from table 2 of arXiv:2602.08039.
MARCH_2025 = Market(
    "iTraxx", "2025-03-28", 0.023, _ITRAXX_NOW, 100, {"2029-12-20": Row(58, (28.438, 4.531), (106.32, 27.44))}
)

# Series 8 on six days, and a day of the crisis, from YafeiXu/xyfQuantlet.
SERIES_8 = [
    Market("iTraxx", day, 0.044, _ITRAXX_THEN, 500, {"2012-12-20": Row(index_bp, (equity,), tuple(spreads_bp))})
    for day, index_bp, equity, *spreads_bp in (
        ("2007-10-23", 36.45, 16.67, 106.42, 45.945, 28, 17.5),
        ("2007-11-02", 44.995, 20, 127.78, 58.15, 35.33, 24.205),
        ("2007-11-09", 53.14, 21.85, 150.415, 72.005, 52.665, 33.165),
        ("2007-12-06", 56.144, 25.435, 162.17, 88.05, 63.2, 36.7),
        ("2008-01-11", 65.881, 25.395, 247.275, 145.305, 96.125, 55.125),
        ("2008-02-04", 79.25, 30.855, 324.135, 207.73, 141.27, 72.655),
    )
]
JULY_2008 = Market(
    "iTraxx", "2008-07-01", 0.05, _ITRAXX_THEN, 500, {"5Y": Row(100.04, (33.27,), (365.53, 227.75, 105.4, 49.2))}
)

# From Baheti and Morgan, Base Correlation Mapping, Lehman Brothers QCR 2007-Q1; iTraxx from table 25.6 of Hull's
# Options, Futures, and Other Derivatives. HY7's index is not published: 245 bp gives the paper's expected loss.
IG7 = Market(
    "CDX IG7",
    "2007-01-31",
    0.05,
    (0, 0.03, 0.07, 0.1, 0.15, 0.3),
    500,
    {
        "5Y": Row(31.37, (20.09,), (64.3, 12.3, 4.7, 2.4)),
        "7Y": Row(43.53, (38.95,), (176.9, 34.9, 15.0, 6.1)),
        "10Y": Row(55.81, (50.51,), (425.9, 92.4, 42.2, 13.7)),
    },
)
JANUARY_2007 = Market(
    "iTraxx", "2007-01-31", 0.04, _ITRAXX_THEN, 500, {"5Y": Row(23, (10.34,), (41.59, 11.95, 5.6, 2.0))}
)
HY7 = Market(
    "CDX HY7",
    "2007-01-31",
    0.05,
    (0, 0.1, 0.15, 0.25, 0.35),
    0,
    {"5Y": Row(245, (68.75, 26.07), (225.7, 56.1))},
    names=[{"spread_bp": 245}] * 100,
)

# From mvu62189/BaseCorrelation.
IG45 = Market(
    "CDX IG45",
    "2025-11-19",
    0.033,
    (0, 0.03, 0.07, 0.1, 0.15, 1),
    100,
    {
        "1Y": Row(16.45),
        "2Y": Row(24.85),
        "3Y": Row(34.2, (16.716, 1.208), (67.73, 28.95, 13.26)),
        "5Y": Row(54.71, (30.087, 5.955), (121.82, 61.47, 24.14)),
        "7Y": Row(74.07, (42.863, 13.466), (187.55, 104.79, 40.28)),
        "10Y": Row(93.6, (52.836, 21.757), (237.59, 142.85, 56.06)),
    },
    index_coupon_bp=100,
)

# From MeiChenc/CDX-Tranche-Pricing: the same day with its two shortest maturities, and then the days after it.
IG45_IN_FULL = replace(
    IG45,
    rows=IG45.rows
    | {"1Y": Row(16.45, (4.556, -0.483), (22.4, 5.73, 4.79)), "2Y": Row(24.85, (10.188, -0.069), (43.21, 15.8, 8.57))},
)
IG45_EQUITY_PAR_BP = 864.68
"""The vendor's par spread of 0-3% at 5Y. With the upfront it gives the annuity, and so says when the losses come."""


def _ig45_on(day, one_year_bp, two_year_bp, three_years, five_years):
    return replace(
        IG45, day=day, rows={"1Y": Row(one_year_bp), "2Y": Row(two_year_bp), "3Y": three_years, "5Y": five_years}
    )


IG45_DAYS = [
    _ig45_on("2025-11-19", 16.45, 24.85, IG45.rows["3Y"], IG45.rows["5Y"]),
    _ig45_on(
        "2025-11-20",
        16.33,
        24.66,
        Row(34.07, (16.957, 1.287), (68.42, 30.46, 11.92)),
        Row(54.83, (30.624, 6.239), (124.51, 64.2, 22.4)),
    ),
    _ig45_on(
        "2025-11-21",
        16.67,
        25.21,
        Row(34.35, (16.753, 1.227), (68.47, 28.57, 14.32)),
        Row(54.67, (30.157, 5.995), (122.72, 61.51, 25.21)),
    ),
]
IG45_BAD_DAY = _ig45_on(
    "2025-11-24",
    16.35,
    24.71,
    Row(32.67, (16.661, 1.259), (68.33, 29.77, 12.89)),
    Row(53.05, (24.047, 5.215), (56.68, 46.97, 11.62)),
)
"""Its 5Y tranches are the vendor's own mistake."""

MARKETS = {
    market.title: market
    for market in (JANUARY_2007, IG7, HY7, *SERIES_8, JULY_2008, SEPTEMBER_2022, DECEMBER_2022, MARCH_2025, IG45)
}
