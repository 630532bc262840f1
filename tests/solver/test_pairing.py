"""Which pools and positions of two marks are the same ones, and what is refused as in doubt."""

from datetime import date

import pytest

from solver import RequestError
from solver.comparison.listing import ListedMark, ListedPool
from solver.comparison.pairing import Pairing
from solver.comparison.pools import renamed_in
from solver.schema.book import Position
from solver.schema.portfolio import Portfolio


def pool(name, names=range(10), currency=None, **fields):
    portfolio = {"names": [{"name": f"N{at}", "spread_bp": 80} for at in names]} if names else {"spread_bp": 80}
    return ListedPool.of(name, currency, Portfolio(**portfolio | fields))


def held(on, label=None, **fields):
    terms = {"attach": 0, "detach": 0.03, "maturity": "2027-12-20", "notional": 1e7, "side": "buy"}
    return Position(**terms | fields, pool=on, label=label)


def listing(pools, *positions, currency=None):
    return ListedMark(date(2022, 12, 5), currency, pools, positions)


def pools_of(before, after, renamed=None):
    return {name: pair.after and pair.after.name for name, pair in Pairing(before, after, renamed).pools.items()}


ONE_DEFAULT = {"names": range(1, 10), "realised_loss": 0.06, "realised_recovery": 0.04}
NEXT_SERIES, OTHER_INDEX = range(1, 11), range(20, 30)


@pytest.mark.parametrize(
    ("after", "becomes"),
    [
        (listing([pool("B")], held("B", "x")), "B"),
        (listing([pool("C", OTHER_INDEX), pool("B", **ONE_DEFAULT)], held("B", "x")), "B"),
        (listing([pool("C"), pool("B")], held("B", "x"), held("C", "y")), "B"),
        (listing([pool("B", NEXT_SERIES)], held("B", id="1")), "B"),
        (listing([pool("B", NEXT_SERIES)], held("B", "x", maturity="2028-06-20")), None),
        (listing([pool("B", OTHER_INDEX)], held("B", "x")), None),
        (listing([pool("B", range(7))], held("B", detach=0.1)), None),
        (listing([pool("B", currency="USD")], held("B", "x")), None),
        (listing([pool("B"), pool("A", **ONE_DEFAULT)], held("B", "x")), "A"),
    ],
)
def test_a_pool_is_known_by_its_name_or_else_by_its_names_and_positions(after, becomes):
    assert pools_of(listing([pool("A", currency="EUR")], held("A", "x", id="1")), after) == {"A": becomes}


@pytest.mark.parametrize(
    ("after", "cause"),
    [
        (listing([pool("B", NEXT_SERIES)], held("B", "x")), "most of its names"),
        (listing([pool("B", None)], held("B", "x")), "no labels"),
        (listing([pool("B"), pool("C")], held("B", "x"), held("C", "x")), "equally well"),
        (listing([pool("A", NEXT_SERIES), pool("B")], held("B", "x")), "has the names that pool 'A' had"),
    ],
)
def test_a_pool_in_doubt_is_refused_until_the_request_settles_it(after, cause):
    before = listing([pool("A")], held("A", "x"))
    with pytest.raises(RequestError, match=cause) as refusal:
        Pairing(before, after)
    (problem,) = refusal.value.problems
    assert (problem.pointer, problem.option, "B" in problem.choices) == ("/renamed_pools/A", "renamed_pools", True)
    for text, becomes in ("A=B", "B"), ("A=", None):
        assert pools_of(before, after, renamed_in([text])) == {"A": becomes}


def test_a_renaming_that_names_no_pool_or_merges_two_is_refused():
    before, after = listing([pool("A"), pool("Z", OTHER_INDEX)]), listing([pool("Main")])
    for renamed, words in (
        ({"a": "Main"}, "no earlier pool 'a'. Did you mean 'A'"),
        ({"A": "main"}, "no later pool 'main'"),
        ({"A": "Main", "Z": "Main"}, "only one can"),
    ):
        with pytest.raises(RequestError, match=words):
            Pairing(before, after, renamed)
    with pytest.raises(RequestError, match="OLD=NEW"):
        renamed_in(["Main"])
    assert renamed_in(["=a=b==c", "d=e=f"], ["=a=b", None]) == {"=a=b": "=c", "d": "e=f"}


def test_a_guess_at_a_pool_is_said_and_an_unnamed_pool_needs_none():
    def codes(before, after, renamed=None):
        return [each.code for each in Pairing(listing(before), listing(after), renamed).warnings("names_left")]

    assert codes([pool(None)], [pool("B")]) == codes([pool("A")], [pool("B")], {"A": "B"}) == []
    assert (
        codes([pool("A")], [pool("B")]) == codes([pool(None)], [pool("B"), pool("C", OTHER_INDEX)]) == ["pool_renamed"]
    )


def paired(before, after):
    pairing = Pairing(*(listing([pool("A"), pool("B", OTHER_INDEX)], *each) for each in (before, after)))
    prices = [pairing.traded_upfront(pair) for pair in pairing.positions if pair.after is not None]
    return [(pair.before, pair.after, pair.is_same_contract) for pair in pairing.positions], prices


def test_an_id_pairs_before_a_label_and_two_ids_never_pair():
    before = [held("A", "x", id="1"), held("A", "y", id="2"), held("A", "z", id="3"), held("A", "w")]
    after = [held("A", "x", id="2"), held("B", "y", id="1"), held("A", "z", id="4"), held("A", "w", id="5")]
    assert paired(before, after)[0] == [(1, 0, True), (0, 1, False), (None, 2, False), (3, 3, True), (2, None, False)]


def test_the_price_of_an_earlier_trade_is_not_paid_again():
    first = held("A", "x", traded_upfront=0.4)
    half = first.model_copy(update={"notional": 5e6})
    assert paired([first], [held("A", "renamed", traded_upfront=0.4)])[1] == [None]
    assert paired([first], [half, half])[1] == [None, None]
    assert paired([first], [held("A", "x", traded_upfront=0.3), first]) == (
        [(None, 0, False), (0, 1, True)],
        [0.3, None],
    )
    assert paired([first], [first, held("A", "more", traded_upfront=0.4)])[1] == [None, 0.4]


def test_amounts_in_two_currencies_are_never_subtracted():
    euros, dollars = pool("A", currency="EUR"), pool("B", OTHER_INDEX, "USD")
    book = listing([euros, dollars], held("B", id="1"), currency="EUR")
    for before, words in (
        (listing([euros, dollars], held("A", id="1"), currency="EUR"), "give it a new id"),
        (listing([pool("A", currency="GBP")], currency="EUR"), "was GBP, and is now EUR"),
        (listing([pool(None, OTHER_INDEX)]), "/before: It names no currency"),
    ):
        with pytest.raises(RequestError, match=words):
            Pairing(before, book)
