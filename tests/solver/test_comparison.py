"""The difference of two marks: what it leaves out, the defaults in between, and its errors."""

import gzip
import json
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import tranchery
from solver.views import export, page
from tests.hostile_book import BOOK, MAIN, NAMES, NEXT_DAY, OTHER
from worker.examples import MARK

SAVED = json.loads(gzip.decompress((Path(__file__).parents[1] / "released" / "mark-234f669.json.gz").read_bytes()))


@pytest.fixture(scope="module")
def before():
    return tranchery.mark(BOOK)


@pytest.fixture(scope="module")
def change(before):
    return tranchery.compare(before, tranchery.mark(NEXT_DAY))


def test_a_mark_against_itself_is_zero_with_no_error(before):
    for mark in before, SAVED:
        none = tranchery.compare(mark, mark)
        for row in *none.positions, none.totals:
            assert (row.value_change.value, row.value_change.rmse, row.cs01_change.rmse) == (0, 0, 0)
        assert (none.new_defaults, none.warnings, none.totals.default_payment) == ([], [], None)


def test_more_of_a_position_adds_only_the_error_of_the_part_added():
    first = tranchery.mark(MARK)
    (position,) = first.positions
    grown = {name: getattr(position, name).model_dump() for name in ("value", "cs01", "market_cs01")}
    grown = {name: {part: 1.25 * x for part, x in estimate.items()} for name, estimate in grown.items()}
    second = first.model_dump()
    second["positions"][0] |= grown | {"notional": 1.25 * position.notional}
    second["totals"] |= grown
    change = tranchery.compare(first, second)
    assert change.positions[0].value_change.rmse == pytest.approx(position.value.rmse / 4)
    assert change.totals.value_change.rmse == pytest.approx(position.value.rmse / 4)

    reseeded = tranchery.mark(MARK | {"numerics": {"seed": 1}})
    assert tranchery.compare(first, reseeded).totals.value_change.rmse > position.value.rmse > 0


def test_a_default_is_named_with_its_payments_in_each_currency(change):
    assert [(each.pool, each.name) for each in change.new_defaults] == [(MAIN, "Name 0"), (OTHER, "Name 0")]
    assert [each.recovery for each in change.new_defaults] == pytest.approx([0.25, 0.25])
    paid = [-1e7 * (0.75 / 8) / 0.2, 2e7 * 0.75 / 8, 0, -5e6 * (0.75 / 5) / 0.3, 0]
    assert [each.default_payment for each in change.positions] == pytest.approx(paid)

    in_euros = [1, 1, 1, 0.9, 1]
    rows = list(zip(change.positions, in_euros, strict=True))
    assert change.totals.default_payment == pytest.approx(sum(row.default_payment * fx for row, fx in rows))
    assert change.totals.value_change.value == pytest.approx(sum(row.value_change.value * fx for row, fx in rows))
    assert change.totals.value_change.rmse <= sum(row.value_change.rmse * fx for row, fx in rows)


def test_every_view_says_what_is_left_out_and_who_defaulted(change):
    drawn = change.plot(Figure()).get_supxlabel().replace("\n", " ")
    for view in str(change), change._repr_html_(), page.of_result(change).model_dump_json(), drawn:
        assert "out coupons, default payments and the cash for trades: tranchery explain" in view
        assert "Name 0" in view
    for table in "positions", "totals":
        assert change.leaves_out in export.as_csv(change, table)
    assert "-4,687,500" in str(change)


def test_marks_that_a_release_saved_tell_a_default_by_their_names():
    after = json.loads(json.dumps(SAVED))
    gone = after["totals"]["name_cs01"].pop(3)["name"]
    after["positions"][0]["remaining_notional"] *= 1 - 0.6 / 125 / 0.03
    change = tranchery.compare(SAVED, after)
    assert [each.name for each in change.new_defaults] == [gone]
    assert [each.default_payment for each in change.positions] == [pytest.approx(-1.6e6), 0, 0, None]


def test_a_name_that_is_only_dropped_is_no_default_and_gets_a_warning():
    first, second = (tranchery.mark(MARK | {"portfolio": {"names": names}}) for names in (NAMES[:3], NAMES[1:3]))
    change = tranchery.compare(first, second)
    assert change.new_defaults == []
    assert [(each.code, each.message[:6]) for each in change.warnings] == [("names_dropped", "Name 0")]


def test_books_in_two_currencies_are_refused(before):
    with pytest.raises(tranchery.RequestError, match="in USD, and the other mark is in EUR"):
        tranchery.compare(before, before.model_copy(update={"currency": "USD"}))
