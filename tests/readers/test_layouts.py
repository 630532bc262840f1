"""Saved layouts, and those that a person writes."""

# ruff: noqa: RUF001 - one table is in Cyrillic

import csv
import io
import json
import random
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from solver.schema import RequestError
from tests.readers.samples import DAY, EXAMPLES, held, refusal
from tests.readers.test_inputs import END, INPUTS
from tests.readers.test_workbooks import workbook
from tests.tranchery.shown import examples
from tranchery import mark_request, read_curve, read_portfolio, read_positions, read_quotes
from tranchery.cli import cli
from tranchery_readers import LayoutMismatch
from tranchery_readers.tables import is_same_export

MANUAL = [code for language, code, _ in examples((Path(__file__).parents[2] / "docs/layouts.md").read_text("utf-8"))]


def exported_book(style, rng, day):
    """Each export gives its titles and rows, and the headings of a category and of a number."""
    scale, title = style.choice([(1, "Tranche book"), (1_000, "Amounts in thousands"), (10**6, "EUR mn")])
    buy, sell = style.choice([("Buy", "Sell"), ("BYER", "SLLR"), ("Kauf", "Verkauf")])
    rows = [["Trade", "Tranche", "Maturity", "Protection", "Notional", "Coupon (bp)", "Status"]]
    for at in range(rng.randint(3, 8)):
        terms = rng.choice(["0-3%", "3-6%", "Index"]), rng.choice(["20/12/2027", "20/06/2026"]), (buy, sell)[at % 2]
        size = rng.randint(2, 90) * 500_000 / scale
        rows.append([f"T{rng.randrange(10**6)}", *terms, f"{size:.1f}", "100", "Unwound" if at == 2 else "Live"])
    return [title, f"As of {day}"], rows, "Protection", "Notional"


def exported_names(style, rng, day):
    heading, divisor = style.choice([("5Y Spread (bp)", 1), ("5Y (%)", 100), ("Spread", 10_000)])
    rows = [["Name", "Tier", heading, "Recovery", "Date"]]
    for at in range(rng.randint(4, 8)):
        rows.append(
            [
                f"Name {rng.randrange(10**6)}",
                ("SNRFOR", "SUBLT2")[at % 2],
                f"{rng.randint(30, 900) / divisor}",
                "40",
                day,
            ]
        )
    return [style.choice(["Composite", "Cierre de mercado"])], rows, "Tier", heading


def exported_quotes(style, rng, day):
    rows = [["Tranche", "Type", "Mid", "Coupon"]]
    rows += [
        ["0-3%", "Upfront", f"{rng.uniform(20, 60):.2f}", "100"],
        ["6-12%", "Spread", f"{rng.randint(90, 300)}", "100"],
    ]
    return (
        [
            f"{style.choice(['Main S38', 'CDX IG39'])} 5Y ref {rng.uniform(70, 99):.1f}",
            f"Run of {day} 16:{rng.randint(10, 59)}",
        ],
        rows,
        "Type",
        "Mid",
    )


def exported_curve(style, rng, day):
    heading = style.choice(["OIS (%)", "Zero rate", "Swap mid"])
    rows = [
        ["Ccy", "Tenor", heading],
        *(["EUR", f"{n}Y", f"{rng.uniform(1, 4):.2f}"] for n in range(1, rng.randint(4, 9))),
    ]
    return [f"As of {day}"], rows, "Ccy", heading


def saved(titles, rows, separator, footnotes=()):
    lines = [*([title] for title in titles), *rows, *([text] for text in footnotes)]
    if not separator:
        return workbook(Export=lines)
    csv.writer(text := io.StringIO(), delimiter=separator).writerows(lines)
    return text.getvalue().encode()


EXPORTS = {
    read_positions: exported_book,
    read_portfolio: exported_names,
    read_quotes: exported_quotes,
    read_curve: exported_curve,
}


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("reader", EXPORTS)
def test_a_saved_layout_reads_the_next_day_and_refuses_any_change_by_name(reader, seed):
    rng, separator = random.Random(seed), [",", ";", "\t", ",", ""][seed]
    today = saved(*EXPORTS[reader](random.Random(seed), rng, DAY)[:2], separator)
    inferred = reader(today, valuation_date=DAY)
    layout = json.loads(json.dumps(inferred.layout, sort_keys=True))
    assert reader(today, valuation_date=DAY, layout=layout) == inferred

    titles, rows, category, number = EXPORTS[reader](random.Random(seed), rng, "2022-12-06")
    order = rng.sample(range(len(rows[0])), len(rows[0]))
    found = reader(
        saved(titles, [[row[at] for at in order] for row in rows], separator),
        valuation_date="2022-12-06",
        layout=layout,
    )
    expected = reader(saved(titles, rows, separator), valuation_date="2022-12-06")
    assert (found.as_field(), found.date, found.pool) == (expected.as_field(), expected.date, expected.pool)

    def changed(row, heading, change):
        copy = [list(each) for each in rows]
        copy[row][rows[0].index(heading)] = change(rows[row][rows[0].index(heading)])
        return saved(titles, copy, separator)

    departures = {
        "Faktor": saved(titles, [[*row, "2" if at else "Faktor"] for at, row in enumerate(rows)], separator),
        category: saved(
            titles, [[x for x, h in zip(row, rows[0], strict=True) if h != category] for row in rows], separator
        ),
        "Pendiente": changed(1, category, lambda _: "Pendiente"),
        "En miles": saved(["En miles", *titles], rows, separator),
        "Sin ajustar": saved(titles, rows, separator, ["Sin ajustar"]),
        "(x100)": changed(0, number, lambda heading: f"{heading} (x100)"),
        "'k'": changed(1, number, lambda cell: f"{cell}k"),
    }
    for name, data in departures.items():
        with pytest.raises(LayoutMismatch, match=re.escape(name)):
            reader(data, valuation_date="2022-12-06", layout=layout)


def test_a_layout_never_judges_by_size():
    layout = read_portfolio(b"Name,Spread\nAlder,55").layout
    assert read_portfolio(b"Name,Spread\nAlder,0.05", layout=layout).portfolio.names[0].spread_bp == 0.05


@pytest.mark.parametrize(
    ("first", "second", "named"),
    [
        ("Stage\n{},Live\n{},Live", "Stage\n{},Live\n{},Terminated", "Terminated"),
        ("Estado\n{},Vivo\n{},Vivo", "Estado\n{},Vivo\n{},Anulado", "Anulado"),
        ("Comment\n{},\n{},checked", "Comment\n{},half unwound\n{},", "half unwound"),
        ("Baja\n{},\n{},", "Baja\n{},\n{},2022-12-01", "2022-12-01"),
        ("Quantity\n{},1\n{},1", "Quantity\n{},1\n{},3", "'3'"),
        ("Trade\n{},A\n{},B", "Trade\n{},A\n{},B (closed)", "B (closed)"),
    ],
)
def test_a_column_that_changed_nothing_is_watched(first, second, named):
    def book(ending):
        return f"Tranche,Maturity,Side,Notional,Coupon,{ending}".replace("{}", f"0-3%,{END},Buy,5m,100")

    problem = refusal(read_positions, book(second), layout=read_positions(book(first).encode()).layout)
    assert (problem.option, named in problem.detail) == ("layout", True)


def test_a_new_decimal_mark_or_order_of_dates_is_refused():
    text = "Tranche;Maturity;Side;Notional;Coupon\n0-3%;20/12/2027;Buy;1.500.000;100"
    layout = read_positions(text.encode()).layout
    assert refusal(read_positions, text.replace("1.500.000", "1,500,000"), layout=layout).pointer == "/rows/2/D"
    assert refusal(read_positions, text.replace("20/12", "12/20"), layout=layout).pointer == "/rows/2/B"


def test_a_file_saved_in_another_locale_is_read_unless_a_number_is_in_doubt():
    layout = read_portfolio(b"Name,5Y\nAlder,55.5").layout
    assert read_portfolio(b"Name;5Y\nAlder;55,5", layout=layout).portfolio.names[0].spread_bp == 55.5
    assert refusal(read_portfolio, "Name;5Y\nAlder;1.250", layout=layout).option == "decimal_mark"


def test_a_new_name_may_have_an_ending_that_is_known():
    layout = read_portfolio(b"Name,5Y\nAlder (EUR),50\nBirch,70").layout
    assert read_portfolio(b"Name,5Y\nCedar (EUR),50", layout=layout).portfolio.names[0].name == "Cedar (EUR)"


def test_a_new_total_is_not_taken_for_a_name():
    names = "Name,5Y\nAlder,50\nBirch,70\n"
    assert "'Suma'" in refusal(read_portfolio, f"{names}Suma,120", layout=read_portfolio(names.encode()).layout).detail
    by_chance = read_portfolio(f"{names}Cedar,120".encode())
    assert len(read_portfolio(f"{names}Cedar,120".encode(), layout=by_chance.layout).portfolio.names) == 3


def test_a_new_sheet_of_the_same_table_is_refused():
    names = [["Name", "5Y"], ["Alder", 55]]
    layout = read_portfolio(workbook(Monday=names)).layout
    assert read_portfolio(workbook(Tuesday=names), layout=layout).portfolio.names
    with pytest.raises(LayoutMismatch, match="'More' is new"):
        read_portfolio(workbook(Tuesday=names, More=names), layout=layout)


def test_an_export_is_known_by_its_headings():
    layouts = mark_request(DAY, EXAMPLES / "book")["sources"]
    for source in (x for x in layouts if x["kind"] in ("quotes", "positions")):
        assert is_same_export((EXAMPLES / "book" / source["name"]).read_bytes(), source["layout"])
        assert not is_same_export((EXAMPLES / "book/names.csv").read_bytes(), source["layout"])


def test_the_manuals_layouts_read_what_inference_cannot():
    table, positions, history, prices = MANUAL[1:]
    found = read_positions(table.encode(), layout=positions)
    assert (held(found), found.stated[0].currency) == ([("3-6", END, "buy", 12.5e6, 100)], "EUR")
    found = read_quotes(INPUTS / "quotes_history_underscores.csv", layout=history, valuation_date="2025-06-03")
    assert [(x.attach, x.detach, x.upfront or x.spread_bp) for x in found.quotes] == [
        (0, 0.03, 0.308),
        (0.03, 0.07, 0.059),
        (0.07, 0.15, 91),
    ]
    assert (found.index[0].spread_bp, str(found.date)) == (55.4, "2025-06-03")
    for index, price, coupon in (("CDX HY", 106.85, 500), ("CDX IG", 102.01, 100)):
        (quote,) = read_quotes(INPUTS / "quotes_index_only.csv", layout=prices, index=index).index
        assert (str(quote.maturity), quote.price, quote.coupon_bp) == ("2030-06-20", price, coupon)


def test_a_layout_may_have_its_own_suffixes_sections_and_filters():
    text = "Сделки\nТранш;Срок;Объём;Стол\nКуплено\n0-3%;5Y;2,5 млн;А\nПродано\n3-6%;5Y;4 млн;А\n"
    text += "3-6%;5Y;9 млн;Б\nИтого;;15,5;"
    layout = {
        "decimal_mark": "comma",
        "columns": {
            "Транш": "tranche",
            "Срок": "maturity",
            "Объём": {"role": "notional", "suffixes": {"млн": "millions"}},
            "Стол": {"role": "status", "values": {"А": "keep", "Б": "drop"}},
        },
        "constants": {"coupon": 500},
        "remarks": ["Сделки"],
        "sections": {"Куплено": {"side": "buy"}, "Продано": {"side": "sell"}},
        "totals": ["Итого {number}"],
    }
    assert held(read_positions(text.encode(), layout=layout)) == [
        ("0-3", "5Y", "buy", 2.5e6, 500),
        ("3-6", "5Y", "sell", 4e6, 500),
    ]


@pytest.mark.parametrize(
    ("change", "pointer", "cause"),
    [
        ({"columns": {"Name": "name", "5Y": "spred"}}, "/layout/columns/5Y", "Did you mean 'spread'"),
        ({"columns": {"Name": "name", "5Y": "spread"}}, "/layout", "no unit"),
        ({"columns": {"Name": "name", "5Y": ["name", "spread"]}}, "/layout/columns", "both have the role name"),
        ({"columns": {"Name": "name", "5Y": "unused"}}, "/layout/columns", "spread"),
        ({"constants": {"recovery": "high"}}, "/layout/constants/recovery", "a number"),
        ({"choose": {"missing": "guess"}}, "/layout/choose/missing", "'drop'"),
        ({"kind": "quotes"}, "/layout/kind", "a layout of 'quotes'"),
        ({"version": 2}, "/layout/version", "1"),
        ({"colums": {}}, "/layout/colums", "Did you mean 'columns'"),
    ],
)
def test_a_faulty_layout_is_refused_at_its_field(change, pointer, cause):
    layout = {"columns": {"Name": "name", "5Y": {"role": "spread", "unit": "bp"}}} | change
    problem = refusal(read_portfolio, "Name,5Y\nAlder,55", layout=layout)
    assert (problem.pointer, cause in problem.detail) == (pointer, True), problem


def test_an_option_that_guides_inference_is_not_passed_over_beside_a_layout():
    text = b"Name,3Y,5Y\nAlder,33,55"
    with pytest.raises(RequestError, match="`spread_column` guides inference"):
        read_portfolio(text, layout=read_portfolio(text).layout, spread_column="3Y")


@pytest.mark.parametrize(
    ("name", "reader"),
    [
        ("constituent_curves", read_portfolio),
        ("quotes", read_quotes),
        ("book/positions", read_positions),
        ("curve", read_curve),
    ],
)
def test_the_command_prints_a_plain_table_and_saves_a_layout(name, reader, tmp_path):
    path, layout = EXAMPLES / f"{name}.csv", tmp_path / "layout.yaml"
    run = CliRunner().invoke(cli, ["read", str(path), "--save-layout", str(layout)])
    assert reader(run.stdout.encode()).as_field() == reader(path, layout=layout).as_field() == reader(path).as_field()
    assert reader(path).notes[0] in run.stderr
    other = CliRunner().invoke(cli, ["read", str(EXAMPLES / "scenarios.csv"), "--layout", str(layout)])
    assert (other.exit_code, "cannot be read" in other.stderr) == (2, True)
