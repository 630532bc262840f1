"""The layout of a table of positions."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import pairwise

from solver.schema import RequestError
from solver.schema.mark import Position
from tranchery_readers.contracts import CURRENCY, range_in
from tranchery_readers.indices import index_named, index_within
from tranchery_readers.infer import levels, units
from tranchery_readers.infer.draft import Draft
from tranchery_readers.infer.headings import ORIGINAL, is_value, word_set
from tranchery_readers.infer.holdings import choose_notional, choose_side, take_notionals, take_sides
from tranchery_readers.infer.kinds import is_whole_index
from tranchery_readers.infer.statements import ENDED, LIVE, NO, UNCLEAR, YES
from tranchery_readers.infer.tranches import (
    POINTS,
    find_tranches,
    take_coupons,
    take_maturities,
    take_points,
    text_columns,
)
from tranchery_readers.table.cells import Cell, Row, doubt, is_missing, quoted, rows_named
from tranchery_readers.table.dates import date_readings, is_date
from tranchery_readers.table.numbers import is_number, size_of

_ENTITY = word_set("entity issuer obligor company underlying obligation referenzschuldner")
_BESIDE_ENTITY = word_set("reference ref single name cds credit or index asset")
_SINGLE_NAME = re.compile(r"single[ -]?name( cds)?|sn( cds)?|cds", re.I)
_AT_TRADE = word_set("trade traded entry dealt deal inception initial execution executed paid")
_SNAPSHOT = word_set("asof cob valuation report reporting business position snapshot stichtag")
_TRADED = word_set(
    "trade traded deal dealt execution executed transaction inception entry open opened booked handelstag"
)
_STARTED = word_set("effective start")
_STATUS = word_set("status state zustand statut")
_OTHER_STATUS = word_set("collateral recon reconciliation valuation price pricing doc documentation allocation payment")
_OTHER_ENDS = word_set("month quarter year period accrual coupon business price")
_ENDS = re.compile(r"terminat|unw[io]u?nd|\bclos(e|ed|ing)\b|close.?out|cancel|novat|\bexit|delet|\bend(ed)?\b", re.I)
_CARRIED = {
    "id": (word_set("id uti"), word_set("trade deal position transaction")),
    "book": (word_set("book"), word_set("trading name id")),
    "counterparty": (word_set("counterparty cpty"), word_set("name id")),
}
"""Texts that go into the request as they are: the words of their headings, and those that may stand beside them."""


def infer_positions(draft: Draft) -> None:
    pools = levels.pool_columns(draft)
    headed = [at for at in draft.headed(_ENTITY | {"single"}, _BESIDE_ENTITY) if at not in pools]
    headed = [at for at in headed if not draft.table.holds(at, is_value)]
    # A bare Entity or Company is as often the one that books the trade.
    draft.prefer("name", sorted(headed, key=lambda at: draft.words(at) <= {"entity", "company"}))
    rows = find_tranches(draft, may_lack_tranches=True)
    carried = {role: draft.headed(*words)[:1] for role, words in _CARRIED.items()}
    _choose_columns(draft, pools)
    for role, columns in carried.items():
        draft.take(draft.roles.get(role) if draft.override(role) else next(iter(columns), None), role)
    draft.stated("product", rows)
    for column in draft.headed({"recovery"}):
        if "fixed" in draft.words(column) and any(is_number(row[column]) for row in rows):
            raise draft.ask_about_column(column, "is a term that a position cannot have")
    _take_snapshot(draft)
    rows = _take_ends(draft)
    names = _take_names(draft, rows)
    tranches, found = [row for row in rows if row not in names], levels.take_pools(draft, pools, text_columns(draft))
    if "underlying" not in draft.specs[draft.roles.get("name", -1)]["role"]:
        _refuse_unnamed_pools(draft, [row for row in tranches if not found.get(row)])
    take_notionals(draft, rows)
    take_points(draft, tranches)
    take_maturities(draft, rows, unlabelled=names)
    take_coupons(draft, rows)
    take_sides(draft, rows)
    _take_trade_dates(draft, rows)
    _take_traded_levels(draft, rows)


def _choose_columns(draft: Draft, pools: Sequence[int | None]) -> None:
    table = draft.table
    choose_notional(draft)
    choose_side(draft)
    # What a position pays is its coupon, whatever it is called; but a blotter may show the market's spread too.
    for at in draft.candidates("spread") if draft.options.coupon_bp is None else ():
        is_fixed = all(units.is_standard_coupon(text) for text in draft.texts(at) if is_number(text))
        draft.prefer("coupon", [at] if is_fixed or draft.words(at) & levels.RUNNING else [])

    def is_label(column: int) -> bool:
        is_a_term = draft.words(column) & {"date", "year", "month", "price", "upfront", "status", "state"}
        return column not in pools and not is_a_term and not table.holds(column, is_date)

    if draft.choose("label", is_label, strict=False) is None and 0 in draft.free_columns() and is_label(0):
        is_other = 0 in levels.date_columns(draft) or table.holds(0, lambda x: CURRENCY.fullmatch(str(x)))
        draft.prefer("label", [] if is_other or any(_has_ended(x) for x in draft.texts(0)) else [0])
    draft.take(draft.roles.get("label"), "label")


def _take_snapshot(draft: Draft) -> None:
    """A book has trades of many days. Only the day of a snapshot is chosen among."""
    dated = levels.date_columns(draft)
    stated = [at for at in dated if draft.words(at) & _SNAPSHOT or draft.override("date")]
    for at in (at for at in dated if not stated and draft.words(at) <= {"date", "datum"}):
        if levels.repeats_in(draft, at, ("label", *POINTS)) and not (stated := [at] if draft.options.date else []):
            cause = f"Positions are listed on several days, and {draft.table.label(at)} could hold the day of"
            remedy = "Set `date_column` to that column if it is the first, and to none if the second"
            raise doubt("date_column", f"{cause} a snapshot or of a trade. {remedy}", (draft.table.choice(at), "none"))
    levels.take_day(draft, stated)
    draft.prefer("date", stated)


def _has_ended(text: str) -> bool | None:
    if ENDED.fullmatch(text.casefold().removeprefix("fully ")):
        return True
    return False if all(map(LIVE.fullmatch, re.findall(r"\w+", text.casefold()))) else None


def _by_flag(ended: re.Pattern[str], live: re.Pattern[str], text: str) -> bool | None:
    return True if ended.fullmatch(text) else False if live.fullmatch(text) else _has_ended(text)


def _holds_dates(draft: Draft, column: int) -> bool:
    is_dated = bool(draft.words(column) & {"date", "datum", "day", "dt"})
    return draft.table.holds(column, lambda cell: date_readings(cell, serial=is_dated))


def _ending_role(draft: Draft, column: int) -> tuple[str, Callable[[str], bool | None]] | None:
    """The role of a column that says which trades have ended, and whether each of its words ends one."""
    words, table = draft.words(column), draft.table
    if column == draft.roles.get("status"):
        return "status", _has_ended
    if words & _OTHER_ENDS and words & {"end", "close", "maturity"}:
        return None  # a period's end, and not the trade's
    if words & _STATUS:
        is_other = words & _OTHER_STATUS and not any(ENDED.search(text.lower()) for text in draft.texts(column))
        is_other = is_other or words & {"confirmation", "clearing", "settlement", "match", "margin"}
        return None if is_other or draft.override("status") else ("status", _has_ended)
    if column in draft.headed({"active", "live", "open"}, word_set("is flag trade position y n")):
        return None if table.holds(column, is_date) else ("status", partial(_by_flag, NO, YES))
    if _ENDS.search(table.headings[column]):
        if _holds_dates(draft, column) or ("date" in words and not draft.filled(column)):
            return "end_date", partial(_by_flag, YES, NO)
        if table.holds(column, lambda cell: YES.fullmatch(str(cell)) or NO.fullmatch(str(cell))):
            return "status", partial(_by_flag, YES, NO)
    # Under any other heading, the word may be about something else, such as a confirmation.
    if column not in draft.remarks.columns and not (draft.override("status") or table.holds_numbers(column)):
        for text in (text for text in draft.texts(column) if _has_ended(text)):
            cause = f"{quoted(text)} in {table.label(column)} may end a trade"
            raise doubt(
                "status_column",
                f"{cause}. Set `status_column` to it if it does, or to none",
                (table.choice(column), "none"),
            )
    return None


def _take_ends(draft: Draft) -> list[Row]:
    """Returns the rows that no word has ended."""
    gone: set[Row] = set()
    for column in (*draft.free_columns(), *([draft.roles["status"]] if "status" in draft.roles else [])):
        if not (found := _ending_role(draft, column)):
            continue
        draft.take(column, found[0])
        texts = {
            x: row for x, row in draft.texts(column).items() if not is_missing(x) and not date_readings(x, serial=True)
        }
        ended = {text: found[1](text) for text in texts}
        # Where live trades say so too, a blank under an ended one may be a ditto.
        dittos = [b for a, b in pairwise(draft.rows) if ended.get(str(a[column])) and is_missing(b[column])]
        for row in [row for text, row in texts.items() if ended[text] is None] + dittos * (
            found[0] == "status" and False in ended.values()
        ):
            raise draft.ask_about_column(
                column, f"has {quoted(row[column])} in row {row.number}, which may or may not end the trade"
            )
        for text, has_ended in ended.items():
            draft.learn(column, text, status="drop" if has_ended else "keep")
        gone.update(row for row in draft.rows if ended.get(str(row[column])))
    rows = [row for row in draft.rows if row not in gone]
    remarked = draft.stated("ended", rows)
    for row in (row for row in remarked if remarked[row] and draft.remarks.on("ended", row)[0].is_general):
        raise draft.ask("ended", row, "which may be about any of the rows")
    draft.adopt_all("ended", rows, "status", {True: "drop", False: "keep"})
    rows = [row for row in rows if not remarked.get(row)]
    # A trade that is listed once for each leg or version would count several times.
    terms = [draft.roles[role] for role in ("label", "date", *POINTS) if role in draft.roles]
    for column in draft.headed(word_set("leg version revision amendment")) if "label" in draft.roles else ():
        firsts: dict[tuple[Cell, ...], Row] = {}
        for row in rows:
            if (first := firsts.setdefault(tuple(row[at] for at in terms), row))[column] != row[column]:
                draft.defer(
                    row, draft.ask_about_column(column, f"suggests that {rows_named([first, row])} are one trade")
                )
    return rows


def _take_names(draft: Draft, rows: Sequence[Row]) -> set[Row]:
    """Returns the rows that are CDS on one name. Such a row has no tranche."""
    roles, found = draft.roles, set()
    points = [roles[role] for role in POINTS if role in roles and roles[role] != roles.get("name")]
    pointless = [
        row for row in rows if all(is_missing(row[at]) or _SINGLE_NAME.fullmatch(str(row[at])) for at in points)
    ]
    column = roles.get("name")
    if column is not None:
        # A tranche's reference entity is its pool.
        is_pool = draft.words(column) - {"entity", "company"} and column != roles.get("tranche")
        draft.take(column, "underlying" if is_pool else "name")
    elif not draft.override("name"):
        column = next((at for at in draft.table.columns if draft.words(at) == {"name"}), None)
    beside_tranches = {row[column] for row in set(rows).difference(pointless)} if column is not None else set()
    for row in pointless:
        said = [at for at in points if not is_missing(row[at])]
        is_said = said or any(_SINGLE_NAME.fullmatch(cell) and cell.casefold() != "cds" for cell in row.filled)
        text = "" if column is None or row[column] in beside_tranches else str(row[column])
        if (
            text
            and (is_said or column != roles.get("label"))
            and not (range_in(text) or index_within(text) or text.casefold() == "index")
        ):
            found.add(row)
            draft.take(None if "name" in roles else column, "name")
            said += [roles["tranche"]] if roles.get("tranche") == column else []
            for at in said:
                draft.learn(at, row[at], **{role: None for role in POINTS[:1] if roles.get(role) == at})
        elif is_said and not is_whole_index(text):
            raise draft.which_column("name", f"Row {row.number} is a CDS on one name, and no column says which")
        elif text and column is not None and column == roles.get("label"):
            draft.learn(column, text, name=None)
    return found


def _refuse_unnamed_pools(draft: Draft, rows: Sequence[Row]) -> None:
    """Rows that state no pool are taken as one pool's, unless a column of codes or of indices tells them apart."""
    for at in () if draft.options.index or draft.override("pool") else draft.free_columns():
        words, cells = draft.words(at), {str(row[at]) for row in draft.filled(at, rows)}
        is_coded = (words & {"red", "curve", "qualifier"} and "discount" not in words) or {
            "reference",
            "portfolio",
        } <= words
        families = {index and index.family for index in map(index_named, list(cells)[:50])}
        if len(cells) > 1 if is_coded else len(families) > 1 and None not in families:
            cause = f"The rows differ in {draft.table.label(at)}, so they may be of several pools"
            raise doubt("pool_column", f"{cause}. Set `pool_column`", (draft.table.choice(at), "none"))


def _take_trade_dates(draft: Draft, rows: Sequence[Row]) -> None:
    """A tenor runs from the trade date. With none, a tenor that seems to run from an earlier day is a doubt."""
    table, is_told = draft.table, draft.override("trade_date")
    traded = draft.prefer("trade_date", (at for at in draft.headed(_TRADED) if _holds_dates(draft, at)))
    started = [at for at in draft.headed(_STARTED) if _holds_dates(draft, at) and is_told != "none"]
    others = [at for at in levels.date_columns(draft) if not draft.specs[at]["role"]]
    if traded is None and not is_told:
        # A year or a month is too vague for a trade date, and is refused where a tenor needs it.
        vague = draft.headed(_TRADED | _STARTED | {"vintage", "roll"})
        started += [at for at in others if draft.words(at) <= {"date", "datum"}]
        started += [
            at
            for at in vague
            if table.holds(
                at, lambda x: re.fullmatch(r"(?i)([a-z]{3,9}[ -])?(19|20)[0-9]{2}|[a-z]{3}-[0-9]{2}", str(x))
            )
        ]
    draft.take(traded, "trade_date")
    draft.take(next(iter(started), None), "start_date")
    used = [draft.words(at) for at, spec in draft.specs.items() if spec["role"]]
    if any(
        x & word_set("remaining residual left to current") and x & word_set("tenor term maturity life") for x in used
    ):
        draft.constants["tenors_from"] = "today"
        return
    said = {
        remark.says["traded"]
        for row in rows
        if draft.remarks.speak_of("traded")
        for remark in draft.remarks.on("traded", row)
    }
    days: Mapping[str, set[str]] = {x: set(map(str, date_readings(x).values())) for x in said - {UNCLEAR}}
    draft.adopt_all("traded", rows, "trade_date", {text: min(day) for text, day in days.items() if len(day) == 1})
    is_original = any(draft.words(at) & ORIGINAL and draft.words(at) & {"tenor", "term"} for at in table.columns)

    def check(row: Row, position: Position) -> RequestError | None:
        if not isinstance(position.maturity, str):
            return None
        if draft.stated("traded", [row]):
            return draft.ask("traded", row, "in which the day or the month could come first")
        if others and not is_told:
            cause = f"A tenor runs from the trade date, which {table.label(others[0])} may hold"
            return doubt("trade_date_column", f"{cause}. Set `trade_date_column`", (table.choice(others[0]), "none"))
        if not is_told and (is_original or any(re.search(r"\bS[1-6][0-9]\b", cell) for cell in row.filled)):
            cause = "These tenors seem to run from an earlier day, and the file has no column Trade date or Index"
            return doubt("trade_date_column", f"{cause}. Add one, or set `trade_date_column` to none", ["none"])
        return None

    draft.deferred += [(row, partial(check, row)) for row in rows]


def _take_traded_levels(draft: Draft, rows: Sequence[Row]) -> None:
    """A bare Upfront may be today's, and an amount has its holder's sign, so neither is taken."""
    for at in (*draft.candidates("upfront"), *draft.candidates("price")):
        words = draft.words(at)
        if words & _AT_TRADE and not words & {"amount", "received", "cash", "fee", "premium", "premiums"}:
            is_level = all(abs(float(size_of(row[at]) or 0)) <= 150 for row in draft.rows)
            draft.prefer("traded", [at] if is_level and (draft.table.holds_numbers(at) or not draft.filled(at)) else [])
    if (column := draft.roles.get("traded")) is not None:
        is_price = "price" in draft.words(column)
        draft.take(column, "traded_price" if is_price else "traded_upfront")
        if is_price:
            units.prices(draft, column, rows)
        else:
            units.upfronts(draft, column, rows, ())
