"""The four readers together: what they take, what they refuse of each other, and the request that they make."""

import contextlib
import csv
import io
import subprocess
import sys
from datetime import datetime
from itertools import permutations
from pathlib import Path

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import app.constituents
import tranchery_readers as files
from solver.schema import RequestError
from solver.schema.mark import MarkRequest
from tranchery import mark_request, read_curve, read_portfolio, read_positions, read_quotes

EXAMPLES = Path(__file__).parents[2] / "examples"
KINDS = {
    "constituents": (read_portfolio, EXAMPLES / "constituent_curves.csv"),
    "tranche quotes": (read_quotes, EXAMPLES / "quotes.csv"),
    "positions": (read_positions, EXAMPLES / "positions.csv"),
    "a rate curve": (read_curve, EXAMPLES / "curve.csv"),
}
PATHS = [path for _, path in KINDS.values()]


@pytest.mark.parametrize(("given", "wanted"), list(permutations(KINDS, 2)))
def test_a_file_of_one_kind_is_refused_as_another(given, wanted):
    with pytest.raises(RequestError, match=f"looks like {given}, not {wanted}"):
        KINDS[wanted][0](KINDS[given][1])


@pytest.mark.parametrize(("reader", "path"), KINDS.values())
def test_a_path_bytes_and_open_files_read_alike(reader, path):
    with path.open("rb") as binary, path.open(encoding="utf-8") as text:
        assert reader(path) == reader(str(path)) == reader(path.read_bytes()) == reader(binary) == reader(text)


@pytest.mark.parametrize(("reader", "path"), KINDS.values())
def test_european_excel_reads_like_plain_text(reader, path):
    text = "Export;\r\n\r\n" + path.read_text().replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    assert reader(text.encode("utf-16")).as_field() == reader(path).as_field()


def test_one_workbook_may_hold_all_four():
    def typed(text):
        for convert in (float, datetime.fromisoformat):
            with contextlib.suppress(ValueError):
                return convert(text)
        return text or None

    book, saved = openpyxl.Workbook(), io.BytesIO()
    for path in PATHS:
        sheet = book.create_sheet(path.stem)
        for row in csv.reader(path.read_text().splitlines()):
            sheet.append([typed(text) for text in row])
    book.save(saved)
    one, four = mark_request("2022-12-05", *[saved.getvalue()] * 4), mark_request("2022-12-05", *PATHS)
    assert one | {"sources": []} == four | {"sources": []}


def test_what_was_read_stands_in_a_request():
    parsed = [reader(path) for reader, path in KINDS.values()]
    fields = dict(zip(("portfolio", "quotes", "positions", "rate"), parsed, strict=True))
    request = MarkRequest.model_validate({"valuation_date": "2022-12-05", **fields})
    assert (len(request.portfolio.names), request.portfolio.index[0].spread_bp) == (125, 87.56)
    assert request == MarkRequest.model_validate(mark_request("2022-12-05", *PATHS) | {"sources": []})
    parts = {"portfolio": parsed[0].portfolio, "quotes": parsed[1].quotes, "positions": parsed[2].positions}
    in_parts = MarkRequest.model_validate({"valuation_date": "2022-12-05", "rate": parsed[3].rate, **parts})
    assert (in_parts.portfolio.names, in_parts.quotes) == (request.portfolio.names, request.quotes)


def test_a_portfolio_keeps_its_own_index_quote():
    portfolio = {"spread_bp": 90, "index_spread_bp": 88}
    assert mark_request("2022-12-05", portfolio, *PATHS[1:3], 0.026)["portfolio"] == portfolio


def test_a_mark_settles_dates_passes_options_and_reports_every_file():
    names = b"Date,Name,Tier,Bid,Ask\n2022-12-02,A,SNRFOR,1,2\n2022-12-05,A,SNRFOR,80,90\n2022-12-05,A,SUBLT2,180,190"
    with pytest.raises(RequestError) as caught:
        mark_request("2022-12-05", names, PATHS[1], PATHS[3], 0.026)
    assert [problem.pointer for problem in caught.value.problems] == ["/portfolio/tier", "/positions"]
    seen = {}
    options = {"portfolio": {"tier": "SNRFOR"}}
    request = mark_request("2022-12-05", names, *PATHS[1:], options=options, on_read=seen.__setitem__, label="Book")
    assert (request["portfolio"]["names"], request["label"]) == ([{"name": "A", "spread_bp": 85}], "Book")
    assert [found.summary() for found in seen.values()] == [
        "1 name",
        "4 tranche quotes and 1 index quote",
        "4 positions",
        "9 pillars",
    ]


def test_a_misspelt_option_is_refused():
    with pytest.raises(RequestError, match="Did you mean 'coupon_bp'"):
        read_portfolio(PATHS[0], coupon=500)


def test_the_released_import_path_stands():
    assert app.constituents.read_constituents is files.read_constituents


def test_reading_needs_no_numerical_library():
    code = f"import sys, tranchery; tranchery.read_portfolio({str(PATHS[0])!r}); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numba", "numpy", "openpyxl", "app", "worker"}.intersection(loaded)


STRAYS = ["", "0", "-1", "1e999", "#N/A", "Total", "5Y", "3-6%", "54/56", "Price", "Date", "01/02/2025", "Defaulted"]


@settings(max_examples=150, deadline=None, database=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(
    st.sampled_from(list(KINDS.values())),
    st.lists(st.tuples(st.integers(0, 4), st.integers(0, 7), st.sampled_from(STRAYS)), max_size=4),
)
def test_any_damage_gives_an_answer_or_a_refusal(kind, changes):
    reader, path = kind
    rows = [line.split(",") for line in path.read_text().splitlines()[:5]]
    for row, column, text in changes:
        rows[row][column % len(rows[row])] = text
    try:
        answer = reader("\n".join(map(",".join, rows)).encode()).notes
    except RequestError as error:
        answer = error.problems
    assert answer
