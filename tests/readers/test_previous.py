"""Today's book from the previous mark and today's files."""

import copy
import hashlib
import json
import random
from datetime import date

import pytest

from solver.schema import RequestError
from solver.schema.mark import MarkRequest
from tests.readers.samples import EXAMPLES
from tranchery import mark_request
from tranchery_readers.book.draft import Draft
from tranchery_readers.book.layouts import given_layouts, layouts_of
from tranchery_readers.book.parts import BookFile
from tranchery_readers.book.previous import Previous
from tranchery_readers.template import TEMPLATE, workbook_of

MONDAY, TUESDAY, WEDNESDAY = "2022-12-05", "2022-12-06", "2022-12-07"
BOOK = {f"{name.lower()}.csv": (EXAMPLES / f"book/{name.lower()}.csv").read_text() for name in TEMPLATE}
EXAMPLE = {
    name: (EXAMPLES / name).read_text()
    for name in ("constituent_curves.csv", "quotes.csv", "positions.csv", "curve.csv")
}
NEXT_DAY = {name: (EXAMPLES / "next_day" / name).read_text() for name in ("constituent_curves.csv", "quotes.csv")}
FEW_NAMES = "".join(x for at, x in enumerate(BOOK["names.csv"].splitlines(True)) if at % 12 == 0 or "Bank 08" in x)


def draft(files, previous=None, options=None, without=(), **fields):
    """As the page asks for it: the files in order, each with its own options."""
    listed = [
        BookFile(name, text if isinstance(text, bytes) else text.encode(), rank=at, is_titled=True)
        for at, (name, text) in enumerate(files.items())
    ]
    for file in listed:
        file.options = (options or {}).get(file.name, {})
    return Draft(fields, listed, previous and Previous(previous), without=without, partial=True).joined()


def ready(files, previous=None, day=MONDAY, **more):
    book = draft(files, previous, valuation_date=day, **more)
    assert book.ready, (book.problems, [file.problems for file in book.files])
    return book


def content(request):
    return {field: value for field, value in request.items() if field != "sources"}


def only(text, word):
    heading, *rows = text.splitlines(True)
    return heading + "".join(row for row in rows if word in row)


def warned(book, code):
    return " ".join(warning.message for warning in book.warnings if warning.code == code)


@pytest.fixture(scope="module")
def book():
    return ready(BOOK, label="Monday").request


@pytest.fixture(scope="module")
def example():
    return ready(EXAMPLE).request


def test_the_days_two_files_make_the_second_day(example):
    names, quotes = (EXAMPLES / "next_day" / name for name in NEXT_DAY)
    told = {}
    request = mark_request(TUESDAY, names, quotes, previous=example, on_read=told.__setitem__)
    assert content(request) == content(
        mark_request(TUESDAY, names, quotes, EXAMPLES / "positions.csv", EXAMPLES / "curve.csv")
    )
    assert [(x["kind"], x["name"], x["date"]) for x in request["sources"]] == [
        ("portfolio", "constituent_curves.csv", TUESDAY),
        ("quotes", "quotes.csv", TUESDAY),
        ("positions", "positions.csv", MONDAY),
        ("rate", "curve.csv", MONDAY),
    ]
    assert request["sources"][1]["sha256"] == hashlib.sha256(quotes.read_bytes()).hexdigest()
    assert [x.message for x in told["book"].warnings] == [
        "Of 2022-12-05, and so older than the valuation date: the positions, the curve."
    ]
    assert content(mark_request(TUESDAY, EXAMPLES / "next_day", previous=example)) == content(request)
    later = ready({}, request, WEDNESDAY)
    assert [(str(x.date), x.kept, x.stale) for x in later.parts] == [(TUESDAY, True, True)] * 2 + [
        (MONDAY, True, True)
    ] * 2


@pytest.mark.parametrize("name", ["book", "example"])
def test_with_nothing_new_the_previous_mark_is_as_it_was(request, name):
    previous = request.getfixturevalue(name)
    assert draft({}, previous).request == previous
    spelt_out = {"request": MarkRequest.model_validate(previous).model_dump(mode="json"), "totals": {}}
    again = draft({}, spelt_out).request
    assert (again.keys(), MarkRequest.model_validate(again)) == (previous.keys(), MarkRequest.model_validate(previous))


@pytest.mark.parametrize(
    ("fields", "kept"), [({"tie_to_quotes": False}, None), ({"method": "by_maturity"}, "by_maturity")]
)
def test_a_saved_marks_method_is_kept_only_if_it_was_chosen(example, fields, kept):
    saved = {"request": MarkRequest.model_validate(example | fields).model_dump(mode="json")}
    assert mark_request(TUESDAY, previous=saved).get("method") == kept


def test_a_request_that_was_written_by_hand_keeps_its_settings():
    tranche = {"attach": 0, "detach": 0.03, "maturity": "5Y", "coupon_bp": 100}
    pool = {
        "portfolio": {"spread_bp": 80, "recovery": 0.3, "index_spread_bp": 85},
        "quotes": [tranche | {"upfront": 0.44}],
    }
    previous = {
        "valuation_date": MONDAY,
        "rate": 0.02,
        "pools": [pool | {"name": "A", "holidays": ["2022-12-26"]}, pool | {"name": "B", "rate": 0.03}],
        "positions": [tranche | {"pool": name, "notional": 1e6, "side": "buy"} for name in "BAB"],
        "accuracy": {"abs": 0.001},
    }
    assert mark_request(MONDAY, previous=previous) == previous
    request = mark_request(TUESDAY, b"Pool,Name,5Y\nA,Alder,55\nA,Birch,80", previous=previous)
    assert request["pools"][0]["portfolio"] == {
        "names": [{"name": "Alder", "spread_bp": 55}, {"name": "Birch", "spread_bp": 80}],
        "recovery": 0.3,
        "index_spread_bp": 85,
    }
    assert (request["pools"][0]["holidays"], request["pools"][1]) == (["2022-12-26"], previous["pools"][1])


def variants():
    """Files by the slot that they fill, and other files for the same slots."""
    quotes, positions, curves = (BOOK[f"{x}.csv"] for x in ("quotes", "positions", "curves"))
    slots = {
        f"names {x}": [only(FEW_NAMES, x), only(FEW_NAMES, x).replace(",40,", ",35,")] for x in ("Main", "HY", "Client")
    }
    slots |= {
        f"quotes {x}": [only(quotes, x), only(quotes, x).replace("43.9", "44.1").replace("85.6", "85.1")]
        for x in ("Main", "HY")
    }
    slots |= {
        f"trades {x}": [only(positions, x), only(positions, x).replace("0000,", "0500,")]
        for x in (",Main", ",CDX", ",Client")
    }
    slots |= {f"curve {x}": [only(curves, x), only(curves, x).replace(",1Y,", ",9M,")] for x in ("EUR", "USD")}
    slots["pools"] = [BOOK["pools.csv"], BOOK["pools.csv"].replace("0.95", "0.96")]
    slots["scenarios"] = ["Scenario,Spread factor\nWider,1.25", "Scenario,Days\nLater,30"]
    return slots


@pytest.mark.parametrize("seed", range(4))
def test_any_order_of_adding_replacing_and_removing_files_gives_the_final_sets_request(seed):
    chance, slots = random.Random(seed), variants()
    history = [(slot, version) for slot in slots for version in (0, 1, 0)]
    chance.shuffle(history)
    files = {f"file {chr(97 + at % 26)}{'x' * (at // 26)}.csv": each for at, each in enumerate(history)}
    for name in chance.sample(list(files), 14):  # taken out again, unless the book needs it
        slot = files[name][0]
        if slot == "scenarios" or sum(other == slot for other, _ in files.values()) > 1:
            del files[name]
    final = {slot: name for name, (slot, _) in files.items()}
    texts = {name: slots[slot][version] for name, (slot, version) in files.items()}
    at_once = (
        Draft(
            {"valuation_date": MONDAY}, [BookFile(x, texts[x].encode(), is_titled=True) for x in sorted(final.values())]
        )
        .joined()
        .request
    )
    assert ready(texts).request == at_once

    # The same by a chain of marks, each made from the one before and one more file.
    request = ready({f"first {at}.csv": versions[1] for at, versions in enumerate(list(slots.values())[:-1])}).request
    for name, text in texts.items():
        request = ready({name: text}, request).request
    assert request == at_once


def test_new_quotes_change_only_the_quotes(book):
    mine = BOOK["positions.csv"].replace("Sell,10000000,100", "Sell,70000000,100")
    files = BOOK | {"mine.csv": mine, "tuesday.csv": BOOK["quotes.csv"].replace("43.961", "44.5")}
    found = ready(files, fx={"USD": 0.94})
    assert (found.request["positions"][0]["notional"], found.request["fx"]) == (7e7, {"USD": 0.94})
    assert found.request["pools"][0]["quotes"][0]["upfront"] == 0.445
    assert {x.name: x.replaced_by for x in found.files if x.replaced_by} == {
        "quotes.csv": "tuesday.csv",
        "positions.csv": "mine.csv",
    }


def test_one_pools_file_changes_only_that_pool(book):
    found = ready({"hy.csv": only(BOOK["positions.csv"], "HY junior")}, book, TUESDAY)
    assert [x["label"] for x in found.request["positions"] if x["pool"] == "CDX HY39"] == ["HY junior"]
    assert len(found.request["positions"]) == len(book["positions"]) - 1
    assert "on 'Main S38', 'Client A' are kept" in warned(found, "kept")
    closed = ready({}, book, without=["cdx.na.hy.39"]).request
    assert ([pool["name"] for pool in closed["pools"]], "fx" in closed) == (["Main S38", "Client A"], False)


@pytest.mark.parametrize("name", ["constituent_curves.csv", "quotes.csv", "positions.csv"])
def test_a_file_that_names_no_pool_is_asked_about(book, name):
    found = draft({name: EXAMPLE[name]}, book, valuation_date=MONDAY)
    ((problem,),) = [file.problems for file in found.files]
    assert (found.ready, problem.option.endswith(".index"), "Main S38" in problem.choices) == (False, True, True)
    answered = ready({name: EXAMPLE[name]}, book, options={name: {found.files[0].kinds[0]: {"index": "Main S38"}}})
    assert [(x.kind, x.pool) for x in answered.parts if not x.kept] == [(found.files[0].kinds[0], "Main S38")]


def test_each_currency_has_its_own_curve(book):
    euros = only(BOOK["curves.csv"], "EUR").replace("2.48", "2.55")
    pools = ready({"estr.csv": euros}, book).request["pools"]
    assert [pool["rate"]["par_rates"][6] for pool in pools] == [0.0255, 0.036, 0.0255]
    (problem,) = draft({"curve.csv": EXAMPLE["curve.csv"]}, book, valuation_date=MONDAY).files[0].problems
    assert problem.option == "rate.currency"
    answered = ready({"c.csv": EXAMPLE["curve.csv"]}, book, options={"c.csv": {"rate": {"currency": "EUR"}}})
    assert answered.request["pools"][1]["rate"] == book["pools"][1]["rate"]


@pytest.mark.parametrize("files", [BOOK, {}])
def test_a_typed_rate_is_used(book, files):
    found = ready(files, None if files else book, rate=0.03)
    assert (found.request["rate"], any("rate" in pool for pool in found.request["pools"])) == (0.03, False)
    assert {(x.summary, x.typed) for x in found.parts if x.kind == "rate"} == {("a flat rate of 3%", True)}


def test_another_currency_needs_its_rate(book):
    in_euros = EXAMPLE | {"positions.csv": "Tranche,Maturity,Side,Notional,Coupon,Currency\n0-3%,5Y,Buy,5m,100,EUR"}
    for files, previous in (in_euros, None), ({}, ready(in_euros).request), ({"t.xlsx": workbook_of(TEMPLATE)}, None):
        assert [x.pointer for x in draft(files, previous, valuation_date=MONDAY, currency="USD").problems] == ["/fx"]
        request = ready(files, previous, currency="USD", fx={"EUR": 1.05}).request
        assert (request["pools"][0]["currency"], request["fx"]) == ("EUR", {"EUR": 1.05})
    assert [x.pointer for x in draft({}, book, currency="GBP").problems] == ["/fx"]
    assert ready({}, book, currency="GBP", fx={"EUR": 0.86}).request["fx"] == pytest.approx({"EUR": 0.86, "USD": 0.817})
    lacking = workbook_of({name[:-4]: text.replace("0.95", "") for name, text in BOOK.items()})
    assert ready({"book.xlsx": lacking}, fx={"USD": 0.9}).request["fx"] == {"USD": 0.9}


def test_new_quotes_never_take_the_previous_day_or_label_in_silence(book):
    quotes = BOOK["quotes.csv"]
    (problem,) = draft({"q.csv": quotes}, book).problems
    assert (problem.pointer, problem.choices) == ("/valuation_date", (TUESDAY, MONDAY))
    dated = {"q.csv": f"As of {TUESDAY}\n{quotes}"}
    found = draft(dated, book)
    assert (found.ready, found.date, "label" in found.request) == (True, date(2022, 12, 6), False)
    for day in MONDAY, WEDNESDAY:
        found = draft(dated, book, valuation_date=day)
        assert [(x.pointer, x.choices) for x in found.problems] == [("/valuation_date", (TUESDAY,))]
    assert "the quotes" in warned(
        ready(dated, book, WEDNESDAY, options={"q.csv": {"quotes": {"date": TUESDAY}}}), "stale"
    )
    with pytest.raises(RequestError, match="are of 2022-12-06, and the valuation date is 2022-12-05"):
        mark_request(MONDAY, quotes=dated["q.csv"].encode(), previous=book)


def test_what_no_file_settles_is_never_taken_in_silence(example):
    files = {name: text for name, text in BOOK.items() if name != "curves.csv"} | {"c.csv": EXAMPLE["curve.csv"]}
    files["mine.csv"] = only(BOOK["positions.csv"], ",Main")
    found = ready(files, options={"c.csv": {"rate": {"currency": "EUR"}}})
    assert "The positions in USD are discounted on a curve of EUR." in warned(found, "assumed")
    assert "'CDX HY39', 'Client A' are still those of 'positions.csv', as 'mine.csv' has" in warned(found, "kept")
    in_dollars = ready({}, example, currency="USD")
    assert "so it is taken to be USD" in warned(in_dollars, "assumed")
    assert ready({}, in_dollars.request).warnings == []


@pytest.mark.parametrize("name", ["book", "example"])
def test_a_typed_rate_that_no_pool_needs_is_kept(request, name):
    monday = ready({}, request.getfixturevalue(name), currency="EUR", fx={"GBP": 1.16}).request
    assert ready({}, monday, TUESDAY).request["fx"]["GBP"] == monday["fx"]["GBP"] == 1.16


def test_a_draft_says_what_it_still_needs_and_what_each_file_is():
    found = draft(
        {
            "quotes.csv": BOOK["quotes.csv"],
            "terms.pdf": b"%PDF-1.7\n\x00\x01\xff",
            "s.toml": '[[scenarios]]\nlabel = "A"\ndays = 1',
        }
    )
    assert [x.pointer for x in found.problems] == ["/valuation_date", "/portfolio", "/positions", "/rate"]
    assert [(x.kinds, len(x.problems)) for x in found.files] == [(["quotes"], 0), ([], 1), (["scenarios"], 0)]
    found = draft({name: EXAMPLE[name] for name in ("constituent_curves.csv", "curve.csv")})
    assert (len(found.request["portfolio"]["names"]), "par_rates" in found.request["rate"]) == (125, True)
    assert [x.pointer for x in draft(EXAMPLE, valuation_date=MONDAY, accuracy={"abs": -1}).problems] == [
        "/accuracy/abs"
    ]


def test_the_assumption_that_files_are_of_one_pool_is_shown():
    found = ready(EXAMPLE | {"positions.csv": "Main S38\n" + EXAMPLE["positions.csv"]})
    assert "The names and the quotes do not say which pool they are of" in warned(found, "assumed")
    (problem,) = (
        draft({"hy.csv": only(BOOK["quotes.csv"], "HY")}, found.request, valuation_date=MONDAY).files[0].problems
    )
    assert ("of 'CDX HY39'" in problem.detail, problem.option) == (True, "quotes.index")


@pytest.mark.parametrize(
    ("right", "typed", "said"),
    [
        ("45.05", "34.961", "0-3% quote to 2027-12-20 has moved from 43.961% on 2022-12-05 to 34.961%"),
        ("12.55", "21.55", "3-6% quote"),
        ("202.5", "20.25", "6-12% quote"),
        ("41.3", "413", "12-100% quote"),
        (NEXT_DAY["quotes.csv"].split(",")[-1].strip(), "875.6", "The index to"),
    ],
)
def test_a_slip_in_a_quote_is_pointed_out_and_recorded(example, right, typed, said):
    found = ready(NEXT_DAY | {"quotes.csv": NEXT_DAY["quotes.csv"].replace(right, typed)}, example, TUESDAY)
    (warning,) = [x.message for x in found.warnings if x.code == "moved"]
    assert (said in warning, found.request["sources"][1]["warnings"]) == (True, [warning])


def test_a_wide_move_of_the_whole_market_is_no_slip(example):
    crash = "Tranche,Maturity,Coupon,Upfront (%),Spread\n0-3%,5Y,100,55,\n3-6%,5Y,100,21,\n"
    crash += "6-12%,5Y,100,,320\n12-100%,5Y,100,,72\nIndex,5Y,100,,130"
    assert warned(ready({"crash.csv": crash}, example, TUESDAY), "moved") == ""


def test_other_slips_are_pointed_out(book, example):
    names = BOOK["names.csv"].replace("46.0,68.4", "46.0,684")
    assert "'Auto 01' from 68.4 to 684 bp" in warned(ready({"n.csv": names}, book, TUESDAY), "moved")
    survivors = "".join(row for row in BOOK["names.csv"].splitlines(True) if row.strip().endswith((",,", "price")))
    assert "realised loss of 'CDX HY39' was 1.7" in warned(ready({"n.csv": survivors}, book, TUESDAY), "moved")
    assert "One USD was worth 0.95" in warned(ready({}, book, TUESDAY, fx={"USD": 1.053}), "moved")
    assert "the very file" in warned(ready({"today.csv": EXAMPLE["quotes.csv"]}, example, TUESDAY), "moved")
    tranches = only(NEXT_DAY["quotes.csv"], "%,")
    assert "today has none" in warned(ready({"today.csv": tranches}, example, TUESDAY), "moved")


def test_what_is_kept_does_not_roll():
    before = ready(EXAMPLE | {"positions.csv": EXAMPLE["positions.csv"].replace("2027-12-20", "5Y")}, day="2023-03-17")
    request = ready({}, before.request, "2023-03-20").request
    assert {x["maturity"] for x in (*request["positions"], *request["quotes"], *request["portfolio"]["index"])} == {
        "2027-12-20"
    }


@pytest.mark.parametrize(
    ("previous", "pointer"),
    [
        (b"Name,5Y", "/previous"),
        ({"totals": {}}, "/previous"),
        ({"kind": "pricing"}, "/previous"),
        ({"positions": [3]}, "/previous/positions/0"),
    ],
)
def test_what_is_no_mark_is_refused(previous, pointer):
    with pytest.raises(RequestError) as caught:
        mark_request(TUESDAY, previous=previous)
    assert caught.value.problems[0].pointer == pointer


def test_two_files_of_a_folder_must_not_overlap(tmp_path, book):
    for name in "monday.csv", "tuesday.csv":
        (tmp_path / name).write_text(BOOK["quotes.csv"])
    with pytest.raises(RequestError, match="Several files hold the same quotes"):
        mark_request(TUESDAY, tmp_path, previous=book)
    request = mark_request(TUESDAY, tmp_path, previous=book, options={"quotes": {"sheet": "tuesday"}})
    assert [x["name"] for x in request["sources"] if x["kind"] == "quotes"] == ["tuesday.csv"]


LONG = "Tranche,Maturity,Side,Notional,Coupon\n0-3%,5Y,Long,5m,100\n"


def test_an_answer_holds_for_the_same_export_under_any_name_until_it_changes(example):
    monday = ready({"trades 1205.csv": LONG}, example, options={"trades 1205.csv": {"positions": {"long": "sell"}}})
    tuesday = ready({"export.csv": LONG.replace("5m", "7m")}, monday.request, TUESDAY).request
    wednesday = ready({"again.csv": LONG}, tuesday, WEDNESDAY).request
    assert [(x["positions"][0]["side"], x["positions"][0]["notional"]) for x in (tuesday, wednesday)] == [
        ("sell", 7e6),
        ("sell", 5e6),
    ]
    changed = {"new.csv": "Amounts in thousands\n" + LONG.replace("5m", "5000")}
    (problem,) = draft(changed, wednesday, valuation_date=WEDNESDAY).files[0].problems
    assert (problem.option, "Amounts in thousands" in problem.detail) == ("positions.layout", True)
    afresh = ready(changed, wednesday, WEDNESDAY, options={"new.csv": {"positions": {"layout": "none", "long": "buy"}}})
    assert (afresh.request["positions"][0]["side"], afresh.request["positions"][0]["notional"]) == ("buy", 5e6)
    other = ready({"other.csv": EXAMPLE["positions.csv"]}, wednesday, WEDNESDAY)
    assert (len(other.request["positions"]), "another export" in warned(other, "layout")) == (4, True)


def test_a_file_that_needed_no_answers_may_change_and_an_edited_layout_counts(example):
    remarked = {"p.csv": "Amounts in thousands\n" + EXAMPLE["positions.csv"].replace("000,", ",")}
    found = ready(remarked, example)
    assert (found.request["positions"], "afresh" in found.remarks[0]) == (example["positions"], True)
    edited = copy.deepcopy(example)
    edited["sources"][2]["layout"]["columns"]["Protection"]["values"] = {"Buy": "sell", "Sell": "buy"}
    assert ready({"p.csv": EXAMPLE["positions.csv"]}, edited).request["positions"][0]["side"] == "buy"


def test_the_currency_that_a_curve_was_given_holds_the_next_day(book):
    monday = ready({"c.csv": EXAMPLE["curve.csv"]}, book, options={"c.csv": {"rate": {"currency": "USD"}}}).request
    tuesday = ready({"c.csv": EXAMPLE["curve.csv"].replace("2.48", "3.7")}, monday, TUESDAY).request
    assert [pool["rate"]["par_rates"][6] for pool in tuesday["pools"]] == [0.0248, 0.037, 0.0248]


@pytest.mark.parametrize(
    ("curves", "as_workbook"),
    [(BOOK["curves.csv"], True), ("Tenor,ESTR,SOFR\n1Y,2.6,4.6\n5Y,2.5,3.6", False)],
    ids=["a workbook", "a folder, with a column for each currency"],
)
def test_a_books_saved_layouts_read_it_again_and_refuse_a_change(tmp_path, curves, as_workbook):
    def read(tables, **more):
        for name, text in tables.items():
            (tmp_path / name).write_text(text)
        source = workbook_of({name[:-4]: text for name, text in tables.items()}) if as_workbook else tmp_path
        return mark_request(MONDAY, source, **more)

    tables = BOOK | {"curves.csv": curves, "names.csv": FEW_NAMES}
    request = read(tables)
    assert len(request["sources"]) == 5 + ("ESTR" in curves)
    saved = json.dumps(layouts_of(request)).encode()
    for layouts in saved, request["sources"]:
        again = read(tables, layouts=layouts)
        assert (content(again), layouts_of(again)) == (content(request), layouts_of(request))
    with pytest.raises(RequestError, match=r"/positions/layout.*Short"):
        read(tables | {"positions.csv": BOOK["positions.csv"].replace("Sell", "Short")}, layouts=saved)


def test_a_layout_reads_a_file_that_nothing_else_would_recognise(example):
    columns = {"Szelet": "tranche", "Lejárat": "maturity", "Kamat": {"role": "coupon", "unit": "bp"}}
    columns |= {
        "Irány": {"role": "side", "values": {"Vétel": "buy"}},
        "Összeg": {"role": "notional", "unit": "millions"},
    }
    files = [
        BookFile("ügyletek.csv", "Szelet,Lejárat,Kamat,Irány,Összeg\n0-3%,5Y,100,Vétel,5".encode(), is_titled=True)
    ]
    layouts = given_layouts({"positions": {"version": 1, "columns": columns}})
    request = Draft({}, files, Previous(example), layouts).joined().request
    assert [(x["side"], x["notional"]) for x in request["positions"]] == [("buy", 5e6)]
    with pytest.raises(RequestError, match="/layouts/positions/columns"):
        mark_request(MONDAY, positions=files[0].content, previous=example, layouts={"positions": {"columns": 3}})
