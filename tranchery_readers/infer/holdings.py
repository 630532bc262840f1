"""The columns and remarks that give each position's notional, currency and side."""

import re
from collections.abc import Sequence
from decimal import Decimal

from tranchery_readers.contracts import CURRENCY
from tranchery_readers.infer import units
from tranchery_readers.infer.draft import Draft
from tranchery_readers.infer.headings import CURRENT, ORIGINAL, word_set, words_in
from tranchery_readers.infer.levels import CURRENCIES
from tranchery_readers.infer.statements import OPPOSITE, PROTECTION, RISK, UNCLEAR, side_in, statements_in
from tranchery_readers.infer.units import SCALE_NAMES
from tranchery_readers.table.cells import Cell, Row, is_missing, quoted
from tranchery_readers.table.numbers import CURRENCY_SIGNS, SCALES, is_number, size_of, suffix_of

_SCALES = ("units", "thousands", "millions")
_ORIGINAL = ORIGINAL | {"traded"}
_NOT_ITS_OWN = re.compile(r"portfolio|pool|delta|hedge|index.eq", re.I)
_NO_SCALE = word_set(
    "notional nominal amount size original eur usd gbp our my test demo sample book position positions trade trades"
    " tranche tranches credit correlation portfolio report open live as of at on in itraxx main cdx ig hy s series"
)
_OTHER_PARTY = word_set("counterparty cpty cp dealer broker their")
_DESCRIBED = re.compile(r"\b((bought|buy|sold|sell) protection|protection (bought|sold))\b", re.I)
_WHOSE = ("as_written", "reversed")


def choose_notional(draft: Draft) -> None:
    own = [at for at in draft.table.columns if not _NOT_ITS_OWN.search(draft.table.headings[at])]
    # A position's notional is its original one: the loss to date is the portfolio's to state.
    draft.choose("notional", lambda at: at in own and draft.words(at) & _ORIGINAL)
    draft.choose("notional", lambda at: at in own and not draft.words(at) & CURRENT)
    draft.choose("notional", own.__contains__)
    sized = [at for at in draft.candidates("label") if "position" in draft.words(at) and draft.table.holds_numbers(at)]
    if draft.prefer("notional", sized) is None:
        cause = "No column is headed Notional, Nominal, Amount or the like, and holds each position's own"
        raise draft.which_column("notional", cause)


def take_notionals(draft: Draft, rows: Sequence[Row]) -> None:
    column, given = draft.roles["notional"], draft.options.notional_unit
    bare = [row for row in rows if suffix_of(row[column])[:1] in ("", "÷")]
    headed, remarked = (None, {}) if given else _scales(draft, column, bare)
    draft.take(column, "notional", unit=given or SCALE_NAMES.get(headed or int(len(remarked) < len(bare))))
    is_whole = given != "millions" and max([headed or 1, *remarked.values()]) < 10**6
    amounts: dict[Row, tuple[Decimal, Decimal]] = {}
    for row, (value, suffix) in units.numbers_in(draft, column, rows, whole=is_whole):
        scale = headed or remarked.get(row)
        if suffix:
            scale = _scale_of_suffix(draft, row, value, suffix, scale)
            draft.specs[column]["suffixes"][suffix] = {"unit": SCALE_NAMES.get(scale, given)}
        amounts |= {} if suffix[:1] in "kmb" and suffix else {row: (abs(value) * (scale or 1), abs(value))}
    most = max(amounts, key=amounts.__getitem__, default=None)
    if most and not given and _is_unlikely(draft, column, amounts[most][0], bool(headed) or most in remarked):
        raise draft.doubt(
            most, column, f"{amounts[most][1]:f} could be in units, thousands or millions", "notional_unit", _SCALES
        )
    _take_factors(draft, column, rows)
    _take_currencies(draft, column, rows)


def _scale_of_suffix(draft: Draft, row: Row, shown: Decimal, suffix: str, stated: int | None) -> int:
    """What the number that is shown is in. 0 if the option says."""
    column, (letter, _, digits) = draft.roles["notional"], suffix.partition("÷")
    own, divisor = SCALES.get(letter), int(digits or 1)
    if letter and not own:
        raise draft.fault(row, column, f"{quoted(row[column])} is no notional, which is an amount")
    # On a terminal, and in a format such as #,##0,"M", an M means thousands.
    is_terminal = bool(re.search(r"[0-9],[0-9]{3} ?M$", str(row[column])))
    if own and divisor in (1, own) and not is_terminal:
        return own
    if draft.options.notional_unit:
        return 0
    if divisor in SCALE_NAMES and stated in (None, divisor) and not is_terminal and (not own or abs(shown) >= 1_000):
        return divisor
    cause = f"its format shows {shown * divisor:f} as {shown:f}{letter}, in another scale. Say what that number is in"
    cause = f"on a terminal, the M of {quoted(row[column])} means thousands" if is_terminal else cause
    raise draft.doubt(row, column, cause, "notional_unit", _SCALES[1:] if is_terminal else _SCALES)


def _scales(draft: Draft, column: int, rows: Sequence[Row]) -> tuple[int | None, dict[Row, int]]:
    """By the heading and by the remarks, which must agree."""
    by_letter = next((scale for word, scale in (SCALES | {"mm": 10**6}).items() if word in draft.words(column)), None)
    if (headed := statements_in(draft.table.headings[column]).get("scale", by_letter)) == UNCLEAR:
        raise draft.doubt(draft.rows[0], column, "the heading's scale is unclear", "notional_unit", _SCALES)
    stated = draft.stated("scale", rows, "", "notional_unit", _SCALES)
    if headed and (odd := next((row for row in stated if stated[row] != headed), None)):
        raise draft.ask("scale", odd, f"and {draft.table.label(column)} has another", "notional_unit", _SCALES)
    by_section = [row for row in stated if not draft.remarks.on("scale", row)[0].is_term]
    if not headed and by_section and len(stated) < len(rows):
        raise draft.ask("scale", by_section[0], "which may not be said of all the rows", "notional_unit", _SCALES)
    draft.adopt_all("scale", rows, "notional_unit", SCALE_NAMES)
    return headed, stated


def _is_unlikely(draft: Draft, column: int, largest: Decimal, has_scale: bool) -> bool:
    """No book's largest trade is below a thousand, and no scale makes it ten billion or more.

    Few are below 100,000. So that is doubted too, if the file has any text that may state a scale in unknown words.
    """
    table, heading = draft.table, draft.table.headings[column]
    texts = [cell for row in table.above for cell in row.filled] + [heading] * (not heading.isalpha())
    is_plain = all(words_in(text) <= _NO_SCALE and not re.search("00(?![0-9])", text) for text in texts)
    return (
        largest >= 10**10
        if has_scale
        else 0 < largest < (1_000 if is_plain and len(table.body) == len(draft.rows) else 100_000)
    )


def _take_factors(draft: Draft, column: int, rows: Sequence[Row]) -> None:
    factors = [at for at in draft.headed({"factor"}) if not draft.words(at) & {"discount", "fx", "risk"}]
    by_role = {"pool_factor" if draft.words(at) & {"index", "pool"} else "factor": at for at in reversed(factors)}
    draft.explained.update(factors)
    for role, at in by_role.items():
        units.shares(draft, at, role, "factor")
    stated = {} if factors else draft.stated("factor", rows)
    draft.adopt_all("factor", stated, "pool_factor", {factor: float(factor) for factor in stated.values()})
    for other in draft.candidates("notional"):
        draft.take(other if draft.words(other) & CURRENT else None, "current_notional")
        is_net = {"net", "notional"} <= draft.words(other) and not draft.override("notional")
        if is_net and any(abs(size_of(row[other]) or 0) != abs(size_of(row[column]) or 0) for row in rows):
            raise draft.which_column("notional", "The notional and the net notional differ", [column, other])
    if draft.words(column) & _ORIGINAL:
        return
    if draft.words(column) & CURRENT or "current" in statements_in(draft.table.headings[column]):
        draft.constants["notional_is"] = "current"
    draft.adopt_all("current", rows, "notional_is", {True: "current"})


def _take_currencies(draft: Draft, notional: int, rows: Sequence[Row]) -> None:
    """By a column, the notional's heading, or a remark."""
    column, heading = next(iter(draft.facet(CURRENCIES, CURRENCY.fullmatch)), None), draft.table.headings[notional]
    headed = statements_in(heading).get("currency") or next((CURRENCY_SIGNS[x] for x in heading if x in "€£¥"), UNCLEAR)
    draft.take(column, "currency")
    for text, row in draft.texts(column).items() if column is not None else ():
        code = CURRENCY_SIGNS.get(text, text).upper()
        if column is not None and text in CURRENCY_SIGNS:
            draft.learn(column, text, currency=code)
        if headed != UNCLEAR and not is_missing(text) and code != headed.upper() and not draft.override("notional"):
            cause = f"Row {row.number} is in {code}, and {draft.table.label(notional)} in {headed.upper()}"
            raise draft.which_column("notional", f"{cause}: a notional is in its own currency", [notional])
    if headed != UNCLEAR:
        draft.constants["currency"] = headed.upper()
    elif not draft.filled(column):
        draft.stated("amounts in", rows, "currency")


def choose_side(draft: Draft) -> None:
    """Of several columns, one that says what is bought comes first."""
    headed = [at for at in draft.candidates("side") if not draft.table.holds_numbers(at)]
    sided = [at for at in draft.free_columns() if all(_is_only_a_side(row[at]) for row in draft.rows)]

    def vagueness(column: int) -> tuple[bool, ...]:
        said = draft.words(column) | words_in(first := draft.rows[0][column])
        return not side_in(str(first)), bool(said & _OTHER_PARTY), not said & (PROTECTION | RISK)

    draft.prefer("side", sorted([*headed, *sided], key=vagueness))


def _is_only_a_side(cell: Cell) -> bool:
    return bool(side_in(str(cell))) and len(words_in(cell) - PROTECTION - RISK) == 1 and not is_number(cell)


def take_sides(draft: Draft, rows: Sequence[Row]) -> None:
    """By a column, a section, the notional's heading, or the sign of the coupon or of the notional."""
    column, notional = draft.roles.get("side"), draft.roles["notional"]
    said = _sides_in_cells(draft, column, rows) if column is not None else {}
    # A side in a cell stands against a title or a comment, but must agree with a section's heading.
    in_sections = {row for row in said for x in draft.remarks.on("side", row) if x.key in draft.remarks.sections}
    remarked = draft.stated("side", [row for row in rows if row not in said or row in in_sections], "side")
    headed = side_in(draft.table.headings[notional], codes=False)
    by_coupon = _side_of_positive_coupon(draft, all(row in said or row in remarked for row in rows))
    by_notional = (
        None
        if column is not None or remarked or by_coupon or headed
        else side_in("long", draft.table.headings[notional])
    )
    draft.take(draft.roles.get("coupon"), "coupon", positive=by_coupon)
    draft.take(notional, "notional", positive=by_notional, of={"side": headed} if headed else None)
    if not draft.options.long and {"long", "short"} & {
        *said.values(),
        *remarked.values(),
        by_coupon,
        by_notional,
        headed,
    }:
        draft.stated_of_all("long", rows, "long", "long", OPPOSITE)
    if draft.options.sides:
        return
    # In EMIR's reports, the counterparty is the one that reports.
    if (
        column is not None
        and draft.words(column) & _OTHER_PARTY
        and not words_in(draft.rows[0][column]) & {"byer", "sllr"}
    ):
        raise draft.doubt(draft.rows[0], column, "the sides may be the other party's", "sides", _WHOSE)
    draft.stated_of_all("reversed", rows, "", "sides", _WHOSE)
    draft.adopt_all("reversed", rows, "sides", dict(enumerate(_WHOSE)))


def _sides_in_cells(draft: Draft, column: int, rows: Sequence[Row]) -> dict[Row, str]:
    heading, texts = draft.table.headings[column], draft.texts(column)
    # Under Long/Short, an S is short.
    is_long_short = any(side_in(text) == "long" for text in texts) or "long" in draft.words(column)
    sides = {text: side_in("short" if is_long_short and text in ("S", "s") else text, heading) for text in texts}
    draft.take(column, "side")
    for text, side in sides.items():
        if text and re.search(r"float|contingent|default leg|option", f"{text} {heading}", re.I):
            raise draft.fault(texts[text], column, f"{quoted(text)} may be about the other leg. Write Buy or Sell")
        for each in (text, OPPOSITE[text.casefold()].title()) if text.casefold() in OPPOSITE else [text] * bool(side):
            draft.learn(column, each, side=sides.get(each) or side_in(each, heading))
    said = {row: side for row in rows if (side := sides[str(row[column])])}
    _check_other_sides(draft, column, said)
    return said


def _check_other_sides(draft: Draft, column: int, sides: dict[Row, str]) -> None:
    """Another column of sides must tell the same two groups apart, and a description must name the same side."""
    is_explicit = (draft.words(column) | words_in(draft.rows[0][column])) & (PROTECTION | RISK)
    for other in draft.free_columns():
        if all(_is_only_a_side(row[other]) or is_missing(row[other]) for row in sides):
            pairs = {(side_in(str(row[other])), side) for row, side in sides.items() if not is_missing(row[other])}
            is_opposed = any(x == OPPOSITE.get(side) for x, side in pairs) and not is_explicit
            if len(pairs) == len({x for x, _ in pairs}) and not (is_opposed and not draft.words(other) & _OTHER_PARTY):
                draft.explained.add(other)
            elif draft.words(other) & draft.bearing or other in draft.candidates("side"):
                raise draft.ask_about_column(other, f"does not agree with the sides in {draft.table.label(column)}")
    described = [at for at in draft.table.columns if "description" in draft.words(at) and at != column]
    for row, at in (
        (row, at) for at in described if not (draft.override("side") or draft.options.sides) for row in sides
    ):
        if (said := _DESCRIBED.search(str(row[at]))) and side_in(said[0]) == OPPOSITE.get(sides[row]):
            raise draft.doubt(row, column, f"{quoted(row[at])} does not agree with the side", "sides", _WHOSE)


def _side_of_positive_coupon(draft: Draft, are_all_stated: bool) -> str | None:
    """Who pays the coupon buys protection. In a heading such as `(Pay)/Receive`, the brackets are the minus sign."""
    if (column := draft.roles.get("coupon")) is None:
        return None
    heading, ways = draft.table.headings[column].casefold(), {"buy": "pay|paid", "sell": "receive"}
    is_signed = any((size_of(text) or 0) < 0 for text in draft.texts(column))
    bracketed = [side for side, word in ways.items() if re.search(rf"\(({word})[sd]?\)", heading)]
    named = [side for side, word in ways.items() if re.search(word, heading)]
    if are_all_stated and not (is_signed and len(bracketed) == 1):
        return None
    if len(bracketed) == 1:
        return OPPOSITE[bracketed[0]]
    return "long" if is_signed else named[0] if len(named) == 1 else None
