"""The columns that hold market levels, and those that say which day and which pool each row is of."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from solver.tenor import Tenor
from tranchery_readers.apply.choosing import index_described, pool_named, together
from tranchery_readers.indices import index_named
from tranchery_readers.infer.draft import Draft
from tranchery_readers.infer.headings import ASK, BID, MID, SIDES, UNITS, months_in, side_in, word_set, words_in
from tranchery_readers.infer.kinds import PRICE_WORDS, SPREAD_WORDS, UPFRONT_WORDS
from tranchery_readers.infer.statements import UNCLEAR
from tranchery_readers.table.cells import Cell, Row, is_missing
from tranchery_readers.table.dates import date_readings, is_date
from tranchery_readers.table.numbers import pair_in

CURRENCIES = word_set("currency ccy curr crncy wahrung devise")
SOURCES = word_set("source dealer contributor broker provider batch snap")
RUNNING = word_set("running fixed deal contract contractual standard")
"""These head a contract's own spread. Beside an upfront, that is the coupon."""
NOT_ITS_OWN = word_set("comment comments note notes remark remarks book strategy portfolio desk fund hedge hedges")

_FORM_WORDS = {"upfront": word_set(UPFRONT_WORDS), "spread": word_set(SPREAD_WORDS), "price": word_set(PRICE_WORDS)}
_UNIT_WORDS = {"upfront": word_set("% pts points percent pct"), "spread": word_set("bp bps")}
_ABOUT_FORM = word_set("type typ art unit units einheit convention quoted quoting quotation style format form as kind")
_FILLERS = word_set("cds px quote in point points").union(SIDES, UNITS, *_FORM_WORDS.values())
_DATE_WORDS = word_set("date dates asof cob day datum stichtag fecha data timestamp time businessdate pricedate")
_OTHER_DATES = word_set(
    "start effective settle settlement default event auction coupon issue next first accrual"
    " removal removed exit deleted added inclusion"
)
_POOL = word_set("pool basket index indexname series serie ser")
_BESIDE_POOL = word_set("name code type id no number family credit reference underlying cds bespoke or ticker")


class Source(NamedTuple):
    """The columns of one level at one tenor, by side."""

    form: str
    months: int | None
    sides: Mapping[int, int]

    @property
    def column(self) -> int:
        return self.sides[min(self.sides)]


def form_in(text: Cell, by_unit: bool = False) -> str | None:
    """The form that a heading or a cell names. `by_unit`, bp stands for a spread and % for an upfront."""
    words = words_in(text)
    named = [form for form, said in _FORM_WORDS.items() if words & said]
    return next(iter(named or [form for form, said in _UNIT_WORDS.items() if by_unit and words & said]), None)


def form_column(draft: Draft) -> int | None:
    """A column such as `Quote type`, which says for each row what its level is."""

    def names_form(cell: Cell) -> bool:
        return len(words_in(cell)) <= 3 and not any(map(str.isdigit, str(cell))) and bool(form_in(cell, by_unit=True))

    return next((column for column in draft.headed(_ABOUT_FORM) if draft.table.holds(column, names_form)), None)


def take_forms(draft: Draft, column: int | None) -> None:
    if column is not None:
        draft.take(column, "form")
        for text in draft.texts(column):
            draft.learn(column, text, form=form_in(text, by_unit=True))


def sources(draft: Draft, form: str, among: Iterable[int], strict: bool = True) -> list[Source]:
    """The best of these columns, with those that differ from it only in tenor or side. Its own tenor comes first."""
    headings = draft.table.headings
    if not (ranks := {at: match.rank for at in among if (match := draft.vocabulary.role_of(headings[at]))}):
        return []
    best = min(ranks, key=ranks.__getitem__)
    grid: dict[int | None, dict[int, dict[int, tuple[int, ...]]]] = defaultdict(lambda: defaultdict(dict))
    for at in sorted(ranks, key=ranks.__getitem__):
        is_rival = ranks[at] == ranks[best] and months_in(headings[at]) == months_in(headings[best])
        if is_rival or draft.words(at) - _FILLERS == draft.words(best) - _FILLERS:
            grid[months_in(headings[at])][side_in(headings[at])][at] = ranks[at]
    # Beside a level with no tenor, columns such as 3M and 1Y are more likely its history than its curve.
    return [
        Source(form, months, {side: draft.best(form, x) if strict else next(iter(x)) for side, x in sides.items()})
        for months, sides in grid.items()
        if (months is None) == (months_in(headings[best]) is None)
    ]


def take_source(draft: Draft, source: Source, role: str, months: int | None = None) -> None:
    for side, column in source.sides.items():
        has_pairs = any(pair_in(row[column]) for row in draft.rows[:60])
        name = None if has_pairs else {MID: "mid", BID: "bid", ASK: "ask"}.get(side)
        draft.take(column, role, side=name, of={"maturity": str(Tenor(months))} if months else None)


def date_columns(draft: Draft) -> list[int]:
    """Those that may hold the day that a row is of, the likeliest first."""
    if draft.override("date"):
        return [draft.roles["date"]] if "date" in draft.roles else []
    dated = [
        at
        for at in draft.free_columns()
        if not (draft.words(at) & _OTHER_DATES and draft.words(at) != {"settlement", "date"})
        and draft.table.holds(
            at, (lambda x: date_readings(x, serial=True)) if draft.words(at) & _DATE_WORDS else is_date
        )
    ]
    return sorted(dated, key=lambda at: (not draft.words(at) & _DATE_WORDS, len(draft.words(at) - _DATE_WORDS)))


def repeats_in(draft: Draft, column: int, roles: Iterable[str]) -> bool:
    """Whether rows that agree in the columns of these roles differ in that column."""
    keys, first = [draft.roles[role] for role in roles if role in draft.roles], dict[tuple[Cell, ...], Cell]()
    return any(first.setdefault(tuple(row[at] for at in keys), row[column]) != row[column] for row in draft.rows)


def take_day(draft: Draft, columns: Sequence[int], *keys: str) -> None:
    """The column in which rows with the same `keys` differ, or else the first. A title may state the day too."""
    keys = (*keys, "pool", "maturity")
    # A date that few rows have is that of an event.
    columns = [at for at in columns if 2 * len(draft.filled(at)) > len(draft.rows) or repeats_in(draft, at, keys)]
    by_rows = (at for at in columns if columns[1:] and repeats_in(draft, at, keys))
    draft.take(next(by_rows, next(iter(columns), None)), "date")
    rows = draft.rows if draft.remarks.speak_of("day") else []
    written = {remark.says["day"]: (row, remark) for row in rows for remark in draft.remarks.on("day", row)[:1]}
    if len(written) > 1:
        raise draft.ask("day", next(reversed(written.values()))[0], "and other rows are of another day")
    for text, (_, remark) in written.items():
        draft.slots[remark.key]["date"] = text


def pool_columns(draft: Draft) -> list[int | None]:
    """That of the pools and that of the series. A column Pool comes before a column Index."""
    if draft.override("pool"):
        return [draft.roles.get("pool"), None]
    headed, table = draft.headed(_POOL, _BESIDE_POOL), draft.table
    series = [
        at
        for at in headed
        if draft.words(at) & {"series", "serie", "ser"} and table.holds(at, lambda x: len(str(x)) < 10)
    ]
    pools = [at for at in headed if draft.words(at) & {"pool", "basket"}]
    # Numbers under Index are rows' numbers, or the index's level.
    pools += [at for at in headed if at not in series and not table.holds_numbers(at)]
    return [next(iter(pools), None), next(iter(series), None)]


def take_pools(draft: Draft, columns: Sequence[int | None], described: Sequence[int] = ()) -> dict[Row, str | None]:
    """Each row's pool: by its columns, by a text in the `described` columns, or by a remark."""
    for role, column in zip(("pool", "series"), columns, strict=True):
        draft.take(column, role)
    described = [at for at in described if not draft.table.holds_numbers(at)]
    # A pool's own column is a description only if it says more, as ITXEB538 does.
    described = [at for at in described if at not in columns and any(map(index_described, draft.texts(at)))]
    for column in described:
        draft.take(column, "description")
    found: dict[Row, str | None] = {}
    for row in draft.rows if draft.options.index != "none" else ():
        written = tuple(str(row[at]) for at in columns if at is not None and not is_missing(row[at]))
        texts, remarks = tuple(str(row[at]) for at in described), draft.remarks.on("pool", row)
        said = [remark.says["pool"] for remark in remarks]
        if said and not pool_named(written, texts, None) and (UNCLEAR in said or not index_named(said[0])):
            draft.stated("pool", [row], "pool")
        elif index := together([index_named(each) for each in said]):
            said = [str(index)]
            for remark in (x for x in remarks if (own := index_named(x.says["pool"])) and own.agrees_with(index)):
                draft.adopt(remark, pool=str(index))
        found[row] = pool_named(written, texts, next(iter(said), None))
    return found
