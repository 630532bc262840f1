"""Dates and tenors, wherever a file has them."""

import pytest

from tests.readers.samples import field
from tests.typed_dates import DATES, MATURITIES
from tranchery import read_curve, read_portfolio, read_positions, read_quotes
from tranchery_readers.maturities import maturity_in
from tranchery_readers.table.dates import date_readings


def test_the_readers_read_the_table_of_typed_dates():
    assert {text: sorted({str(day) for day in date_readings(text).values()}) for text in DATES} == DATES
    assert {text: (found := maturity_in(text)) and str(found) for text in MATURITIES} == MATURITIES


@pytest.mark.parametrize("tenor", ["4Y 9M", "4Y9M", "4 years 9 months", "4y and 9m", "4.75Y", "57M"])
def test_a_broken_tenor_is_the_same_in_a_cell_and_in_a_heading(tenor):
    book = f"Tranche,Maturity,Side,Notional,Coupon\n0-3%,{tenor},Buy,5m,100"
    assert field(read_positions, book)[0]["maturity"] == "57M"
    assert field(read_quotes, f"Tranche,Spread {tenor}\n6-12%,190")[0]["maturity"] == "57M"
    assert field(read_portfolio, f"Name,{tenor},5Y\nAlder,50,55")["names"][0]["spreads_bp"] == {"57M": 50, "5Y": 55}
    assert field(read_curve, f"Tenor,OIS (%)\n{tenor},2.5")["tenors"] == ["57M"]


def test_a_names_five_years_rolled_every_quarter_before_2016():
    text = "Name,Maturity,Spread\nAlder,2012-12-20,50\nAlder,2013-03-20,55"
    names = field(read_portfolio, text, valuation_date="2008-01-31", tenors="5Y")["names"]
    assert names == [{"name": "Alder", "spread_bp": 55}]
