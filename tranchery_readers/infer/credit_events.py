"""The columns and remarks that mark defaulted names, and the hints of a default that nothing marks."""

import re
from collections.abc import Sequence
from datetime import date
from functools import partial

from solver.schema import RequestError
from tranchery_readers.infer.draft import Draft
from tranchery_readers.infer.headings import word_set
from tranchery_readers.infer.statements import ENDED, NO, PERHAPS, YES, statements_in
from tranchery_readers.results import NamedPortfolio
from tranchery_readers.table.cells import Cell, Row, is_missing, quoted
from tranchery_readers.table.dates import DATE_WITHIN, MONTH_WITHIN, date_readings, is_date
from tranchery_readers.table.numbers import size_of

_DEFAULTED = re.compile(
    r"((in )?default(ed)?|credit event|auction)\b.*|bankrupt.*|failure to pay|ausgefallen|ausfall|(en )?défaut", re.I
)
_NO_MORE_THAN_DEFAULTED = re.compile(r"\W*(\w+ )?(defaulted|credit events?)( [a-z]+)?[.:]?", re.I)
_BRIEFLY = re.compile(r"d|def|dflt|ce|dead|settled|auctioned|triggered", re.I)
_ALIVE = re.compile(r"live|alive|active|ok|performing|current|normal|n|no|false|0", re.I)
_EVENT = word_set("default defaulted event ausfall edd ce bankruptcy")
_ABOUT_EVENT = word_set("credit is has in of on flag date determination")


def take_defaults(draft: Draft, level: int) -> list[Row]:
    """Returns the rows that nothing marks as defaulted."""
    free, told = [] if draft.override("status") else draft.free_columns(), draft.roles.get("status")
    flags = [at for at in draft.headed(_EVENT, _ABOUT_EVENT) if at in free] + ([] if told is None else [told])
    statuses = [at for at in free if draft.words(at) & {"status", "state", "zustand", "statut"}]
    auctions = [at for at in draft.free_columns() if draft.words(at) & {"auction", "final", "realised", "realized"}]
    for at in (*flags, *statuses):
        _take_marks(draft, at, is_flag=at in flags, is_status=at in statuses or at == told)
    for at in auctions:
        if "date" in draft.words(at) or draft.table.holds(at, is_date):
            draft.take(at if "auction" in draft.words(at) and at in free else None, "default_date")
        else:
            # A column that is filled for every name marks none of them.
            marks = at in free and draft.words(at) & {"price", "recovery"} and any(map(is_missing, draft.texts(at)))
            draft.take(at, "final_price" if marks else "default_recovery")
    # The word itself says enough under any heading, but not in a column that has it on every row.
    for at in (at for at in (*free, level) if at == level or len(draft.texts(at)) > 1):
        for text in draft.texts(at):
            if _DEFAULTED.fullmatch(text) if at == level else text.casefold() in ("defaulted", "credit event"):
                draft.learn(at, text, status="defaulted")
    for row in draft.rows if draft.remarks.speak_of("default") else ():
        for remark in (each for each in draft.remarks.on("default", row) if not each.is_general):
            if not remark.says["default"] or _NO_MORE_THAN_DEFAULTED.fullmatch(remark.text):
                draft.adopt(remark, status="defaulted" if remark.says["default"] else "keep")
    dated = {
        row
        for at, spec in draft.specs.items()
        if "default_date" in spec["role"]
        for row in draft.filled(at)
        if is_date(row[at])
    }
    marked = [row for row in draft.rows if _is_marked(draft, row)]
    undated = set(marked) - dated
    # A later date that only defaulted names have may be that of the default, whatever its heading.
    for at in draft.free_columns() if marked else ():
        filled = [row for row in draft.filled(at) if is_date(row[at])]
        if set(draft.filled(at)) <= undated and any(_is_later(draft, row[at]) for row in filled):
            raise draft.ask_about_column(at, f"has a day after {draft.today}, which may be that of the default")
    if draft.options.defaulted == "loss":
        _defer_hints(draft, [row for row in draft.rows if row not in dated])
    return (
        [row for row in draft.rows if row not in set(marked) or _is_later(draft, _day_in(draft, row) or "")]
        if marked
        else draft.rows
    )


def _take_marks(draft: Draft, column: int, is_flag: bool, is_status: bool) -> None:
    texts = draft.texts(column)
    words = [text for text in texts if not (is_missing(text) or date_readings(text, serial=True))]
    has_dates = is_flag and (draft.words(column) & {"date", "edd"} or any(date_readings(text) for text in texts))
    draft.take(column, "default_date" if has_dates else "status")
    for text in words:
        is_alive = _ALIVE.fullmatch(text) or NO.fullmatch(text)
        is_gone = (
            _DEFAULTED.fullmatch(text) or (is_flag and YES.fullmatch(text)) or (is_status and _BRIEFLY.fullmatch(text))
        )
        may_be_gone = is_status and (
            any(map(statements_in(text).get, ("ended", "default"))) or "restructur" in text.casefold()
        )
        may_be_gone = may_be_gone or (not is_status and len(texts) > 1 and draft.words(column) != {"event"})
        if may_be_gone and not (is_alive or is_gone) and not (is_status and _is_later(draft, text)):
            draft.defer(
                texts[text], draft.ask_about_column(column, f"has {quoted(text)}, so a name may have left or defaulted")
            )
        day = min(_days_within(text), default=None) if is_gone or (may_be_gone and is_status) else None
        draft.learn(
            column, text, status="defaulted" if is_gone else "keep", **({"default_date": str(day)} if day else {})
        )


def _is_marked(draft: Draft, row: Row) -> bool:
    said = [spec["values"].get(str(row[at]), {}) for at, spec in draft.specs.items()]
    said += [draft.said.get(remark.key, {}) for remark in draft.remarks.on("default", row)]
    is_priced = any("final_price" in spec["role"] and size_of(row[at]) for at, spec in draft.specs.items())
    return is_priced or any(facts.get("status") == "defaulted" for facts in said)


def _day_in(draft: Draft, row: Row) -> str:
    return "; ".join(str(row[at]) for at, spec in draft.specs.items() if {"status", "default_date"} & {*spec["role"]})


def _days_within(text: str) -> list[date]:
    written = [match[0] for match in DATE_WITHIN.finditer(text.casefold())]
    written = written or [
        f"1 {match[0]}" for match in MONTH_WITHIN.finditer(text.casefold()) if match[0][-4:].isdigit()
    ]
    return [day for each in written for day in date_readings(each).values()]


def _is_later(draft: Draft, cell: Cell) -> bool:
    return bool(draft.today and min(_days_within(str(cell)), default=draft.today) > draft.today)


def _defer_hints(draft: Draft, rows: Sequence[Row]) -> None:
    """Cells and remarks that mark no default, but may mean that a name is not in the pool today."""
    for at in (at for at in draft.free_columns() if not draft.specs[at]["role"] and at not in draft.remarks.columns):
        words, filled = draft.words(at), draft.filled(at, rows)
        for row in filled:
            if is_date(cell := row[at]) and words & {"flag", "filing", "filed", "added"}:
                may_be_out = _is_later(draft, cell) if "added" in words else len(filled) < len(rows)
            else:
                may_be_out = ("rating" in words and cell in ("D", "SD", "RD")) or bool(
                    ENDED.fullmatch(str(cell).casefold())
                )
                may_be_out = may_be_out or (words == {"flag"} and bool(_BRIEFLY.fullmatch(str(cell))))
            if may_be_out:
                draft.defer(row, draft.ask_about_column(at, f"has {quoted(cell)}, so a name may be out of the pool"))
    factors = [at for at in draft.headed({"factor"}, {"index", "current"}) if len(draft.texts(at)) == 1]
    draft.explained.update(factors)

    def check(row: Row, pool: NamedPortfolio) -> RequestError | None:
        left, name = 1 - pool.realised_loss - pool.realised_recovery, str(row[draft.roles.get("name", 0)])
        for topic, remark in ((each, x) for each in ("default", "ended") for x in draft.remarks.on(each, row)):
            is_about_it = not remark.is_general or bool(
                name and re.search(rf"(?<!\w){re.escape(name)}(?!\w)", remark.text)
            )
            is_about_it = is_about_it or (topic == "default" and remark.says[topic] != PERHAPS and left == 1)
            if is_about_it and remark.says[topic] and not _is_later(draft, remark.text) and not _is_marked(draft, row):
                return draft.unless_ignored(
                    remark.place, f"{remark}, which may mean a default that the table does not mark"
                )
        # A stated index factor is the share of the pool that has not defaulted.
        cause = f"and the defaults that the table marks leave {left:.4g} of the pool"
        for at in factors:
            if (size := float(size_of(row[at]) or left)) and all(abs(size / whole - left) > 1e-3 for whole in (1, 100)):
                return draft.ask_about_column(at, f"has {size:g}, {cause}")
        is_other = any(abs(float(factor) - left) > 1e-3 for factor in draft.stated("factor", [row]).values())
        return draft.ask("factor", row, cause) if is_other else None

    if factors or any(map(draft.remarks.speak_of, ("default", "ended", "factor"))):
        draft.deferred += [(row, partial(check, row)) for row in rows]
