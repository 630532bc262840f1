"""Files of rates."""

import math

import numpy as np
import pytest
import QuantLib as ql

from solver.credit.conventions.rate_curve import RateCurve
from solver.schema.timing import Schedule
from tests.readers.samples import asked, field, notes, refusal
from tranchery import read_curve

OIS = "Tenor,OIS Mid\n1W,1.41\n3M,1.97\n6M,2.33\n1Y,2.62\n2Y,2.66\n3Y,2.57\n5Y,2.48\n7Y,2.44\n10Y,2.46\n"


def test_overnight_swaps():
    assert field(read_curve, OIS) == {
        "tenors": ["1W", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y"],
        "par_rates": [0.0141, 0.0197, 0.0233, 0.0262, 0.0266, 0.0257, 0.0248, 0.0244, 0.0246],
    }


def test_the_curve_reprices_each_swap():
    rate, today = read_curve(OIS.encode()).rate, ql.Date(5, 12, 2022)
    curve = RateCurve.of(rate, Schedule(valuation_date="2022-12-05", maturity="5Y"))
    for tenor, par_rate in zip(rate.tenors, rate.par_rates, strict=True):
        dates = ql.MakeSchedule(
            today,
            today + ql.Period(tenor),
            ql.Period("1Y"),
            calendar=ql.WeekendsOnly(),
            convention=ql.ModifiedFollowing,
        )
        days = np.array([day - today for day in dates])
        factors = curve.discount(days[1:] / 365)
        assert (1 - factors[-1]) / (np.diff(days) / 360 @ factors) == pytest.approx(par_rate, abs=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        "Term,Unit,Ticker,Bid,Ask,Spread,Rate Type\n1,WK,A,1.40,1.42,0,Swap\n"
        "18,MO,B,2.6,2.62,0,Swap\n5,YR,C,2.47,2.49,0,Swap",
        "EUR €STR\nLaufzeit;Mid\nSW;1,41%\n1Y6M;2,61%\n60M;2,48%\n5Y;2,48%",
        "Tenor,Maturity Date,Par Rate\n1 week,2022-12-14,0.0141\n1.5Y,2024-06-07,0.0261\n5 Yr,2027-12-07,0.0248",
        "Tenor,SOFR (bp)\n1w,141\n18m,261\n5y,248\nAverage,217",
        "OIS\nDate,1W,18M,5Y\n2022-12-02,1.4,2.5,2.4\n2022-12-05,1.41,2.61,2.48",
        "Date,Tenor,Swap\n2022-12-02,1W,1.4\n2022-12-05,1W,1.41\n2022-12-05,18M,2.61\n2022-12-05,5Y,2.48",
    ],
)
def test_swap_rates_in_any_layout(text):
    expected = {"tenors": ["1W", "18M", "5Y"], "par_rates": [0.0141, 0.0261, 0.0248]}
    assert field(read_curve, text, valuation_date="2022-12-05") == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Date,DF\n2022-12-05,1\n2023-12-05,0.974", {"dates": ["2023-12-05"], "discount_factors": [0.974]}),
        (
            "Maturity Date,Market Rate,Shift (bp),Zero Rate,Discount\n12/14/2022,1.41,0,1.43,0.9997\n"
            "12/07/2027,2.5,0,2.5,0.883",
            {"dates": ["2022-12-14", "2027-12-07"], "discount_factors": [0.9997, 0.883]},
        ),
        ("Days,Discount Factor\n365,0.974\n730,0.95", {"times": [1, 2], "discount_factors": [0.974, 0.95]}),
        ("Years,Zero\n0.5,0.023\n5,0.025", {"times": [0.5, 5], "zero_rates": [0.023, 0.025]}),
        ("Tenor,Spot\nO/N,-0.55\n10Y,-0.05", {"tenors": ["ON", "10Y"], "zero_rates": [-0.0055, -0.0005]}),
        ("Tenor,Zero (annual)\n5Y,3%", {"tenors": ["5Y"], "zero_rates": [pytest.approx(math.log(1.03))]}),
    ],
)
def test_zero_rates_and_discount_factors(text, expected):
    assert field(read_curve, text) == expected


@pytest.mark.parametrize(
    ("text", "option", "choices"),
    [
        ("Tenor,Rate\n1Y,2.6\n5Y,2.5", "quoted_as", ["par_rates", "zero_rates", "discount_factors"]),
        ("Tenor,OIS\n1M,0.998\n1Y,0.974\n5Y,0.883", "quoted_as", ["par_rates", "zero_rates", "discount_factors"]),
        ("Tenor,OIS\n1Y,0.05\n10Y,0.2", "rate_unit", ["bp", "percent", "decimal"]),
        ("Tenor,OIS (%)\n1Y,0.026", "rate_unit", ["bp", "percent", "decimal"]),
        ("Tenor,SOFR,ESTR\n1Y,4.6,2.6", "rate_column", ["SOFR", "ESTR"]),
        ("Ccy,Tenor,Swap\nEUR,1Y,2.6\nUSD,1Y,4.6", "currency", ["EUR", "USD"]),
        (OIS.replace("1.97", "#N/A"), "missing", ["drop"]),
    ],
)
def test_a_doubt_is_asked(text, option, choices):
    assert asked(read_curve, text) == (option, choices)


def test_other_instruments_are_noted():
    assert "mentions euribor" in notes(read_curve, "Tenor,Euribor Swap\n1Y,3.0\n5Y,2.7")


def test_a_pillar_at_two_levels_is_refused():
    assert "row 5 already has this pillar" in refusal(read_curve, OIS + "12M,2.7").detail
