"""Harmless titles, footers, comments and columns leave a file as it reads without them."""

import pytest

from tests.readers.samples import DAY, asked, field
from tests.readers.test_remarks import END, HEAD, ROW, SMALL, book
from tests.readers.test_wordings import NAMES, RUN, SOLD, beside, names
from tests.readers.test_workbooks import workbook
from tranchery import read_curve, read_portfolio, read_positions, read_quotes

BOOK = f"{HEAD}\n{SOLD}"
SWAPS = "Tenor,OIS (%)\n1Y,2.7\n5Y,2.5"
HARMLESS = {
    (
        read_positions,
        BOOK,
    ): "K. Long|M&G Investments|Alder MM Fund|Prepared by MM|Risk in USD k per bp|MtM in USD|P&L (USD)"
    "|Void where prohibited.|If you received this in error it should be deleted.|Duplicates removed"
    "|Matured trades have been removed.|Terminated trades are listed on the next tab|Books closed at 17:00"
    "|The dealer may act on either side|Current notional equals original notional",
    (read_quotes, RUN): "Run @ 1630|Close @ 17.00|Our ref 123|Ref 20481|Tranches vs 2 Dec|Levels vs 30 days ago"
    "|Last traded @ 45|Settlement amounts include accrued",
    (read_curve, SWAPS): "Spot date 2022-12-07|Spot starting swaps|Zero floor not applied|Input to the zero curve"
    "|Sterling Bank curve|From John Sterling|Curve by J. Sterling|£50 a month|Updated continuously"
    "|CDS coupons are paid quarterly|Not adjusted for inflation",
}


@pytest.mark.parametrize(
    ("reader", "text", "remark"), [(*file, each) for file, remarks in HARMLESS.items() for each in remarks.split("|")]
)
def test_a_harmless_title_or_footer(reader, text, remark):
    assert field(reader, f"{remark}\n{text}") == field(reader, f"{text}\n{remark}") == field(reader, text)


@pytest.mark.parametrize(
    "column",
    [
        *(("Comment", "", text) for text in ("novated from Elm", "partially hedged", "unwind if below 30")),
        *((heading, "2022-11-30", "2022-12-20") for heading in ("Accrual end date", "Month end")),
        ("Recon status", "Break", "OK"),
        ("Collateral currency", "USD", "EUR"),
        ("Allocation", "Fund A", "Fund B"),
        ("Lifecycle event", "Trade", "Amendment"),
    ],
)
def test_a_harmless_column(column):
    assert field(read_positions, beside(*column), valuation_date=DAY) == field(read_positions, f"{HEAD}\n{ROW}\n{SOLD}")


@pytest.mark.parametrize("comment", ["bankruptcy remote", "bond auction on 7 Dec", "10 points of leverage"])
def test_a_harmless_comment_on_a_name(comment):
    assert field(read_portfolio, names("Comment", "", comment)) == field(read_portfolio, NAMES)


@pytest.mark.parametrize("comment", ["terminated; not settled", "unwound at market", "novated from us to Elm"])
def test_an_end_is_not_hidden_by_the_words_after_it(comment):
    assert asked(read_positions, beside("Comment", "", comment))[0] == "ignore"


def test_a_small_notional_stands_beside_words_that_state_no_scale():
    assert book(f"Test book\n{SMALL}") == book(SMALL.replace("Notional", "Original notional")) == book(SMALL)


@pytest.mark.parametrize(
    ("reader", "text", "title"), [(read_positions, BOOK, "K"), (read_curve, SWAPS.replace("OIS", "Zero"), "Monthly")]
)
def test_a_harmless_name_of_a_sheet(reader, text, title):
    data = workbook({}, **{title: [line.split(",") for line in text.splitlines()]})
    assert reader(data).as_field() == field(reader, text)


def test_a_spot_lag_is_no_spot_rate():
    assert field(read_curve, "Tenor,OIS (%),Spot lag\n1Y,2.7,2\n5Y,2.5,2") == field(read_curve, SWAPS)


def test_a_series_may_stand_before_its_index():
    assert field(read_quotes, f"S38 Main 5Y run\n{RUN}", valuation_date="2023-04-14")[0]["maturity"] == END
