"""Files as funds, trade repositories, dealers and central banks lay them out. Each is in inputs/."""

from pathlib import Path

import numpy as np
import pytest
import QuantLib as ql

from solver.credit.conventions.rate_curve import RateCurve
from solver.schema import RequestError
from solver.schema.timing import Schedule, ZeroCurve
from tests.readers.samples import DAY, EXAMPLES, held
from tranchery import mark_request, read_curve, read_portfolio, read_positions, read_quotes

INPUTS = Path(__file__).parent / "inputs"
READERS = {"positions": read_positions, "names": read_portfolio, "quotes": read_quotes, "curve": read_curve}
END = "2027-12-20"
EQUITY = ("0-3", END, "sell", 10e6, 100)
PAIR = [("3-6", END, "buy", 10e6, 100), ("6-12", END, "sell", 5e6, 100)]


def read(name, **options):
    return READERS[name.partition("_")[0]](INPUTS / name, **{"valuation_date": DAY} | options)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("positions_old_trade.csv", [("0-3", "2025-12-20", "sell", 10e6, 100)]),
        ("positions_broken_tenor.csv", [("0-3", "57M", "sell", 10e6, 100)]),
        ("positions_current_notional.csv", [("0-15", END, "sell", 10e6, 500)]),
        ("positions_thousands.csv", PAIR),
        ("positions_month_format.xlsx", [EQUITY]),
        ("positions_scaled_format.xlsx", [EQUITY]),
        ("positions_merged_status.xlsx", [("3-6", END, "buy", 10e6, 100)]),
        ("positions_sections.csv", PAIR),
        ("positions_signed_rate.csv", PAIR),
        ("positions_single_name.csv", [EQUITY, ("Bank 08", END, "buy", 1e6, 100)]),
    ],
)
def test_positions(name, expected):
    assert held(read(name)) == expected


@pytest.mark.parametrize(
    ("name", "option", "answer", "check"),
    [
        ("positions_day_format.xlsx", "short_dates", "month_year", lambda found: held(found) == [EQUITY]),
        ("names_points.csv", "quoted_as", "spread", lambda found: found.portfolio.names[0].spread_bp == 28.5),
        ("quotes_upfront_ref.csv", "reference_as", "price", lambda found: found.index[0].price == 106.99),
    ],
)
def test_a_question_and_its_answer(name, option, answer, check):
    with pytest.raises(RequestError) as caught:
        read(name)
    (problem,) = caught.value.problems
    assert (problem.option, answer in problem.choices) == (option, True)
    assert check(read(name, **{option: answer}))


def test_points_are_upfronts_once_that_is_said():
    assert read("names_points.csv", quoted_as="upfront", coupon_bp=500).portfolio.names[0].upfront == 0.285


def test_formulas_with_no_saved_values_are_refused():
    with pytest.raises(RequestError, match=r"Row 3, column A .* no saved value"):
        read("positions_unsaved_formulas.xlsx")


def test_two_indices_are_two_pools_and_one_pools_files_ask():
    assert [position.pool for position in read("positions_two_indices.csv").positions] == ["CDX IG 39", "CDX HY 39"]
    with pytest.raises(RequestError) as caught:
        mark_request(
            DAY, EXAMPLES / "constituents.csv", EXAMPLES / "quotes.csv", INPUTS / "positions_two_indices.csv", 0.03
        )
    (problem,) = caught.value.problems
    assert (problem.pointer, problem.choices) == ("/positions/index", ("CDX IG 39", "CDX HY 39"))
    assert held(read("positions_two_indices.csv", index="CDX.NA.HY")) == [("15-25", END, "buy", 10e6, 500)]


def test_names():
    assert [name.spread_bp for name in read("names_padded_format.xlsx").portfolio.names] == [55.5, 87.5]
    pool = read("names_prior_weight.csv").portfolio
    assert (len(pool.names), pool.realised_loss, pool.realised_recovery) == (3, 0.225, 0.025)
    pool = read("names_later_default.csv").portfolio
    assert (len(pool.names), pool.realised_loss, pool.names[3].recovery) == (4, 0, 0.3)
    assert read("names_later_default.csv", valuation_date="2023-05-09").portfolio.realised_loss == 0.225


def test_a_title_gives_the_maturity_and_the_index():
    found = read("quotes_title.csv", valuation_date="2023-04-14")
    assert {(str(quote.maturity), quote.ref_spread_bp) for quote in found.quotes} == {(END, 84)}
    assert [(str(quote.maturity), quote.spread_bp) for quote in found.index] == [(END, 84)]
    assert found.pool == "iTraxx Main S38"


def test_prices_in_eighths_and_their_reference():
    found = read("quotes_price_ref.csv")
    assert [100 * (1 - quote.upfront) for quote in found.quotes] == pytest.approx([47.625, 94.75, 110.875, 119.5])
    assert [(quote.price, quote.coupon_bp) for quote in found.index] == [(107, 500)]
    assert {quote.ref_price for quote in found.quotes} == {107}


@pytest.mark.parametrize(
    ("name", "rates"),
    [("curve_coded_tenors.csv", [0.047, 0.038, 0.036]), ("curve_years_across.csv", [0.042, 0.036, 0.032])],
)
def test_a_central_banks_zero_rates(name, rates):
    assert read(name).as_field() == {"tenors": ["1Y", "5Y", "10Y"], "zero_rates": rates}


def discount(rate, day, years, holidays=()):
    return RateCurve.of(rate, Schedule(valuation_date=day, maturity="5Y", holidays=holidays)).discount(np.array(years))


def test_sonia_accrues_on_365_days():
    assert discount(read("curve_sonia.csv").rate, DAY, [5.0]) == pytest.approx(1.045**-5, abs=2e-5)


def test_zero_rates_on_360_days():
    rate = ZeroCurve(tenors=["5Y"], zero_rates=[0.04], day_count="ACT/360")
    assert discount(rate, DAY, [2.0]) == pytest.approx(np.exp(-0.04 * 730 / 360))


@pytest.mark.parametrize("day", range(5, 10))
@pytest.mark.parametrize("holidays", [(), ("2022-12-12", "2022-12-13")])
def test_overnight_tenors_count_business_days(day, holidays):
    today, calendar = ql.Date(day, 12, 2022), ql.BespokeCalendar("ours")
    for weekend in (ql.Saturday, ql.Sunday):
        calendar.addWeekend(weekend)
    for holiday in holidays:
        calendar.addHoliday(ql.DateParser.parseISO(holiday))
    days = np.array([calendar.advance(today, count, ql.Days) - today for count in (1, 2, 3)])
    factors = discount(read("curve_overnight.csv").rate, today.ISO(), days / 365, holidays)
    assert factors == pytest.approx(1 / (1 + 0.014 * days / 360), abs=1e-10)
