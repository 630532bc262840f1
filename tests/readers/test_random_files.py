"""Random books and pools, written in random ways, read back as they were or raise a question."""

import csv
import io
import random
from dataclasses import dataclass, field
from datetime import date, datetime

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from solver.schema import RequestError
from tests.readers.samples import DAY, held
from tranchery import read_portfolio, read_positions

SERIES = {34: date(2020, 10, 6), 36: date(2021, 11, 2), 38: date(2022, 11, 30)}
"""Of iTraxx, each with a day on which it was the latest."""
IDLE = ["Alder Credit Fund ($500 million)", "Unaudited", "Source: the desk", "MTM in thousands", "Page 1 of 1"]
SCALES = {
    1_000: (["Amounts in thousands", "(EUR '000)", "Notionals x 1,000", "in TEUR"], ["(000s)", "(k)"], "#,##0,"),
    1_000_000: (["All amounts are in millions.", "Notional in EUR mn"], ["(mm)", "in millions"], "0.0,,"),
}
ENDED = ["Terminated", "Unwound", "Matured", "Cancelled"]


@dataclass
class Page:
    """A table as it is written. A cell is a value, or a value and its number format."""

    rng: random.Random
    is_workbook: bool
    columns: dict = field(default_factory=dict)
    remarks: list = field(default_factory=list)
    sections: dict = field(default_factory=dict)
    mergeable: list = field(default_factory=list)
    doubts: set = field(default_factory=set)
    """The options that the reader may rightly ask for, as the page is written."""

    def saved(self):
        rng, headings = self.rng, list(self.columns)
        headings[1:] = rng.sample(headings[1:], len(headings) - 1)
        remarks = self.remarks + rng.sample(IDLE, rng.randrange(3))
        rng.shuffle(remarks)
        titles = rng.randint(0, len(remarks))
        rows = [[text] for text in remarks[:titles]] + [[]] * rng.randrange(2) + [headings]
        places = []
        for at in range(len(self.columns[headings[0]])):
            rows += [[self.sections[at]]] if at in self.sections else []
            rows.append([self.columns[heading][at] for heading in headings])
            places.append(len(rows))
        gap = rng.randrange(2)
        rows += [[]] * gap + [[text] for text in remarks[titles:]]
        # Straight below the names, these two look like a name with no quote.
        if "Name" in headings and {IDLE[0], IDLE[3]} & set(remarks[titles:]):
            self.doubts.add("missing")
        if not self.is_workbook:
            text = io.StringIO()
            csv.writer(text, delimiter=rng.choice(",;\t")).writerows(rows)
            return text.getvalue().encode()
        book, saved = openpyxl.Workbook(), io.BytesIO()
        book.epoch = rng.choice([book.epoch, CALENDAR_MAC_1904])
        for number, row in enumerate(rows, start=1):
            for column, cell in enumerate(row, start=1):
                value, shown_as = cell if isinstance(cell, tuple) else (cell, "General")
                value = (value - book.epoch).days if shown_as == "0" and isinstance(value, datetime) else value
                book.active.cell(number, column, value if value != "" else None).number_format = shown_as
        for heading in (heading for heading in self.mergeable if rng.random() < 0.6):
            cells, column, first = self.columns[heading], headings.index(heading) + 1, 0
            for at in range(1, len(cells) + 1):
                if at == len(cells) or cells[at] != cells[first] or at in self.sections:
                    book.active.merge_cells(None, places[first], column, places[at - 1], column)
                    first = at
        book.save(saved)
        return saved.getvalue()

    def put(self, heading, cells, merge=False):
        self.columns[heading] = list(cells)
        self.mergeable += [heading] * merge


def random_book(rng):
    page, count = Page(rng, rng.random() < 0.5), rng.randint(1, 6)
    tranches = [rng.choice(["0-3", "3-6", "6-12", "0-100"]) for _ in range(count)]
    series, sides = rng.choices(list(SERIES), k=count), sorted(rng.choices(["buy", "sell"], k=count))
    sizes, coupons = [rng.randint(2, 90) * 500_000 for _ in sides], rng.choices([100, 500], k=count)
    ends = [datetime(SERIES[number].year + 5, 12, 20) for number in series]
    page.put("Trade", (f"T{at}" for at in range(count)))
    page.put("Tranche", (f"{tranche}%" for tranche in tranches))
    write_maturities(page, series, ends)
    write_notionals(page, sizes, write_sides(page, sides, coupons))
    is_live = [at == 0 or rng.random() < 0.7 for at in range(count)]
    if not all(is_live):
        ended = rng.choice(ENDED)
        heading, no, yes = rng.choice(
            [("Status", ended, "Live"), ("Active", "N", "Y"), ("Unwind date", "2022-11-15", "")]
        )
        page.put(heading, (yes if live else no for live in is_live), merge=True)
    book = zip(tranches, (f"{end:%Y-%m-%d}" for end in ends), sides, sizes, coupons, strict=True)
    return page, [position for position, live in zip(book, is_live, strict=True) if live]


def write_maturities(page, series, ends):
    way = page.rng.choice(["date", "month", "series", "trade"])
    if way in ("series", "trade"):
        page.put("Tenor", (page.rng.choice(["5Y", "60M", "5 years"]) for _ in ends))
        spelling = page.rng.choice(["Main S{}", "ITRAXX.EUROPE.{}", "iTraxx Europe Series {} Version 1"])
        cells = map(spelling.format, series) if way == "series" else (str(SERIES[number]) for number in series)
        page.put("Index" if way == "series" else "Trade date", cells, merge=True)
    elif not page.is_workbook:
        page.put("Maturity", (f"{end:%b-%y}" if way == "month" else f"{end:%m/%d/%Y}" for end in ends))
    elif way == "date":
        shown_as = page.rng.choice(["yyyy-mm-dd", "d mmm yy", "mmm-yy", "0"])
        page.put("Maturity", ((end, shown_as) for end in ends), merge=True)
    else:
        typed = [(end.replace(day=1), "mmm-yy") for end in ends]
        mangled = [(datetime(2022, 12, end.year % 100), "d-mmm") for end in ends]
        page.put("Maturity", cells := page.rng.choice([typed, typed, typed, mangled]), merge=True)
        page.doubts |= {"short_dates"} if cells is mangled else set()


def write_sides(page, sides, coupons):
    """Returns the sign of each notional."""
    rng, way = page.rng, page.rng.choice(["column", "sections", "coupon", "notional"])
    if way == "coupon":
        cells = (
            f"({bp / 100:.2f})%" if side == "buy" else f"{bp / 100:.2f}%"
            for side, bp in zip(sides, coupons, strict=True)
        )
        page.put("(Pay)/Receive rate", cells)
    elif page.is_workbook and rng.random() < 0.5:
        page.put("Fixed rate", ((bp / 10_000, "0.00%") for bp in coupons), merge=True)
    else:
        page.put("Coupon (bp)", coupons, merge=True)
    if way == "column":
        buy, sell = rng.choice([("Buy", "Sell"), ("BYER", "SLLR"), ("Short risk", "Long risk")])
        page.put("Side", (buy if side == "buy" else sell for side in sides), merge=True)
    elif way == "sections":
        buy, sell = rng.choice(
            [("Protection bought", "Protection sold"), ("Purchased", "Written"), ("Bought", "Others")]
        )
        page.doubts |= {"ignore" if "buy" in sides else "long"} if sell == "Others" and "sell" in sides else set()
        page.sections = {sides.index(side): buy if side == "buy" else sell for side in set(sides)}
    elif way == "notional":
        remarks = rng.choice([["Negative notionals are protection sold."], ["Positive = buy protection"], []])
        page.remarks += remarks
        page.doubts |= set() if remarks else {"long"}
        return [1 if side == "buy" else -1 for side in sides]
    return [1] * len(sides)


def write_notionals(page, sizes, signs):
    rng, heading = page.rng, page.rng.choice(["Notional", "Nominal", "Ntl"])
    sizes = [size * sign for size, sign in zip(sizes, signs, strict=True)]
    if rng.random() < 0.2:
        factors = [rng.choice([1, 0.8, 0.5]) for _ in sizes]
        heading, sizes = f"Current {heading}", [size * factor for size, factor in zip(sizes, factors, strict=True)]
        page.columns |= {"Factor": factors} if rng.random() < 0.8 else {}
        page.doubts |= set() if "Factor" in page.columns else {"notional_is"}
    if (scale := rng.choice([None, *SCALES])) is None:
        shown_as = rng.choice(["#,##0", "#,##0_);(#,##0)", "#,##0,", '0.0,,"m"', "#,##0_%"])
        return page.put(heading, ((size, shown_as) if page.is_workbook else f"{size:.0f}" for size in sizes))
    remarks, suffixes, dividing = SCALES[scale]
    where = rng.choice(["heading", "remark", "both"])
    heading += f" {rng.choice(suffixes)}" if where != "remark" else ""
    page.remarks += [rng.choice(remarks)] if where != "heading" else []
    by_format = page.is_workbook and rng.random() < 0.5
    return page.put(heading, ((size, dividing) if by_format else size / scale for size in sizes))


def random_pool(rng):
    page, count = Page(rng, rng.random() < 0.5), rng.choice([4, 5, 8, 10])
    spreads, gone = [rng.randint(120, 20_000) / 10 for _ in range(count)], rng.randrange(3)
    alive = count - gone
    page.put("Name", (f"Name {at}" for at in range(count)))
    way = rng.choice(["status", "date", "section", "weight"]) if gone else None
    if way == "status":
        page.put("Status", ["Live"] * alive + ["Defaulted"] * gone, merge=True)
    elif way == "date":
        page.put("Default date", [rng.choice(["", "2023-05-09"]) for _ in range(alive)] + ["2022-10-14"] * gone, True)
    elif way == "section":
        page.sections = {alive: "Defaulted"}
    elif way == "weight":
        page.put("Weight", [1 / count] * alive + [0] * gone)
        page.columns |= rng.choice([{"Prior weight": [""] * alive + [1 / count] * gone}] * 3 + [{}])
        page.doubts |= set() if "Prior weight" in page.columns else {"defaulted"}
    heading, divisor, remark, shown_as = rng.choice(
        [
            ("5Y Spread (bp)", 1, None, "#,##0.0_%_);(#,##0.0)_%"),
            ("5Y", 1, "Spreads in basis points", '0.0" bp"'),
            ("5Y", 100, "Spreads are in percent.", "0.00"),
            ("Spread (%)", 100, None, "0.00\\%"),
            ("Mid", 10_000, "Spreads as decimals", "0.0000"),
        ]
    )
    page.remarks += [remark] if remark else []
    cells = [round(spread / divisor, 9) for spread in spreads[:alive]]
    page.put(heading, [(cell, shown_as) if page.is_workbook else cell for cell in cells] + [""] * gone)
    page.put("Recovery", ["40%"] * alive + ["10%"] * gone, merge=True)
    return page, (spreads[:alive], round(0.9 * gone / count, 9))


def pool_in(data):
    pool = read_portfolio(data, valuation_date=DAY).portfolio
    return [name.spread_bp for name in pool.names], round(pool.realised_loss, 9)


def book_in(data):
    return held(read_positions(data, valuation_date=DAY))


@pytest.mark.parametrize(("write", "read"), [(random_book, book_in), (random_pool, pool_in)])
@pytest.mark.slow
def test_a_file_reads_back_as_it_was_written_or_raises_the_right_question(write, read, files=150):
    for seed in range(files):
        page, expected = write(random.Random(seed))
        try:
            found = read(page.saved())
        except RequestError as error:
            found = error.problems[0].option
        assert found in [expected, *page.doubts], seed
