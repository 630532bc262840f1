"""The layout of a rate curve."""

import re
from collections.abc import Sequence
from decimal import Decimal
from unicodedata import normalize

from tranchery_readers.apply.curves import COMPOUNDINGS
from tranchery_readers.contracts import CURRENCY
from tranchery_readers.infer import levels, units
from tranchery_readers.infer.coded_tenors import codes_zero_rates
from tranchery_readers.infer.draft import Draft
from tranchery_readers.infer.headings import UNSIDED, is_value, word_set, words_in
from tranchery_readers.infer.kinds import DISCOUNT_WORDS, SWAP_WORDS, ZERO_WORDS
from tranchery_readers.infer.remarks import TOTAL, is_prose
from tranchery_readers.infer.statements import UNCLEAR, compounding_in, statements_in
from tranchery_readers.table.cells import Row, Sheet, doubt, is_missing, listed
from tranchery_readers.table.dates import date_readings, is_date, tenor_in

# In the order of preference: a discount factor has no conventions to mistake.
_FORMS = {
    "discount_factors": word_set(DISCOUNT_WORDS),
    "zero_rates": word_set(ZERO_WORDS),
    "par_rates": word_set(f"{SWAP_WORDS} par"),
}
_DAY_COUNTS = ("ACT/360", "ACT/365")
_NOT_RATES = word_set("forward fwd shift spread lag")
_NO_FORM = re.compile(r"spot\W*(date|start|lag|days|fx|t ?\+)|zero\W*(floor|bound)|inputs? (to|for) .*", re.I)
_OTHER_INSTRUMENTS = word_set("euribor libor future futures fra deposit depo")
_PERIODS = {
    "days": word_set("d day days"),
    "months": word_set("m mo mos mth mths month months"),
    "years": word_set("year years"),
}


def infer_curve(draft: Draft, sheet: Sheet) -> None:
    """`sheet` is the file's own, in which tenors may be codes."""
    pillars, source = _pillar_column(draft), _source(draft)

    def is_aside(row: Row) -> bool:
        is_pillar = (tenor_in(row[pillars]) or is_date(row[pillars])) and not draft.table.sources
        return not is_pillar and (
            is_prose(row) or any(map(TOTAL.fullmatch, row.filled[: 3 if draft.table.sources else 1]))
        )

    draft.find_records(is_aside)
    _take_pillars(draft, pillars, sheet)
    levels.take_source(draft, source, "rate")
    # Beside tenors, a date that no two rows share is the pillar's own.
    levels.take_day(draft, [at for at in levels.date_columns(draft) if len(draft.texts(at)) < len(draft.rows)])
    rows = _take_currencies(draft, source.column)
    for column in draft.facet(word_set("curve curvename")):
        draft.take(column, "curve")
    form = _form(draft, source.column, rows, sheet.rows != draft.table.sheet.rows and codes_zero_rates(sheet))
    said = draft.words(source.column).union(
        *(words_in(cell) for row in rows[:500] for cell in row.filled if not is_value(cell))
    )
    draft.constants |= {"form": form} | (
        {"instrument": listed(sorted(said & _OTHER_INSTRUMENTS))} if said & _OTHER_INSTRUMENTS else {}
    )
    for column in source.sides.values():
        if form == "discount_factors":
            units.bare_numbers(draft, column, draft.rows, "discount factor")
            draft.take(column, "rate", unit="fraction")
        else:
            units.measure(draft, column, draft.rows, "rate", _rate_unit, [*units.BP_IN])
    if form != "discount_factors":
        _take_conventions(draft, source.column, rows, form)


def _pillar_column(draft: Draft) -> int:
    table, free, headed = draft.table, draft.free_columns(), list(draft.candidates("maturity"))

    def varies(column: int) -> bool:
        return len({row[column] for row in table.body[:500] if not is_prose(row)}) > 1 or len(table.body) == 1

    tenors = [at for at in (*headed, *free) if table.holds(at, tenor_in)]
    dates = [
        *filter(varies, [*(at for at in (*headed, *free) if table.holds(at, is_date)), *levels.date_columns(draft)])
    ]
    if (column := draft.prefer("maturity", tenors or [at for at in dates if at in headed] or headed or dates)) is None:
        raise draft.which_column("maturity", "No column holds tenors, dates or years")
    return column


def _take_pillars(draft: Draft, column: int, sheet: Sheet) -> None:
    table, words = draft.table, draft.words(column)
    # A terminal writes a term as 3 in one column and MO in the next.
    if column + 1 in draft.free_columns() and table.holds(column + 1, lambda x: not is_value(x) and tenor_in(f"1{x}")):
        draft.take(column + 1, "tenor_unit")
        draft.take(column, "tenor")
    elif table.holds(column, tenor_in):
        draft.take(column, "tenor")
        written = {row.number: row[column] for row in sheet.rows}
        for row in (row for row in draft.rows if not table.sources and written[row.number] != row[column]):
            draft.learn(column, written[row.number], tenor=row[column])
    elif "days" not in words and table.holds(column, lambda cell: date_readings(cell, serial=True)):
        draft.take(column, "maturity")
    else:
        units.numbers_in(draft, column, [])
        unit = next((unit for unit, said in _PERIODS.items() if words & said), None)
        if not unit and draft.stated_of_all("pillars in", draft.rows, "", "ignore"):
            draft.adopt_all("pillars in", draft.rows, "time_unit", {unit[:-1]: unit for unit in _PERIODS})
            draft.take(column, "time")
        else:
            draft.take(column, "time", unit=unit or "years")


def _source(draft: Draft) -> levels.Source:
    table, wanted, currency = draft.table, draft.options.quoted_as, (draft.options.currency or "").upper()
    if "rate" in draft.roles:
        return levels.Source("rate", None, {UNSIDED: draft.roles["rate"]})
    numeric = [at for at in draft.free_columns() if table.holds_numbers(at) and not draft.words(at) & _NOT_RATES]
    headed = [column for column in draft.candidates("rate") if column in numeric]
    currencies = {at: statements_in(table.headings[at]).get("currency", "") for at in headed or numeric}
    if currency in (offered := sorted(set(currencies.values()) - {""})):
        headed = numeric = [at for at in currencies if currencies[at] == currency]
    elif offered[1:] and (currency or not headed):
        raise doubt("currency", f"The file's currencies are {listed(offered)}. Set `currency` to one", offered)
    by_form = {form: [at for at in headed if _form_in(draft.words(at)) == form] for form in _FORMS}
    best = by_form[wanted] if wanted else next(filter(None, by_form.values()), [])
    if not (found := levels.sources(draft, "rate", best or headed)) and len(numeric) != 1:
        raise draft.which_column("rate", "No one column is headed OIS, Swap, Zero, Discount, Rate or the like")
    source = found[0] if found else levels.Source("rate", None, {UNSIDED: numeric[0]})
    draft.roles["rate"] = source.column
    return source


def _take_currencies(draft: Draft, rates: int) -> list[Row]:
    """By a code or a benchmark in a cell, the rates' heading, or a remark. Returns the wanted currency's rows."""
    column, found = next(iter(draft.facet(levels.CURRENCIES, CURRENCY.fullmatch)), None), dict[Row, str]()
    draft.take(column, "currency")
    for at in sorted(draft.table.columns, key=lambda at: at != column):
        codes = {}
        for text in (text for text in draft.texts(at) if not (is_missing(text) or is_value(text) or is_date(text))):
            own = normalize("NFKC", text).strip(". ").upper()
            codes[text] = statements_in(text).get("currency", own if at == column else UNCLEAR)
        for row in (row for row in draft.rows if row not in found and codes.get(str(row[at]), UNCLEAR) != UNCLEAR):
            found[row] = codes[str(row[at])]
            if found[row] != row[at] or at != column:
                draft.learn(at, row[at], currency=found[row])
    if (headed := statements_in(draft.table.headings[rates]).get("currency", UNCLEAR)) != UNCLEAR:
        draft.constants["currency"] = headed
    for row in (row for row in draft.rows if row not in found and headed == UNCLEAR):
        for remark in [x for x in draft.remarks.on("currency", row) if x.says["currency"] != UNCLEAR][:1]:
            found[row] = remark.says["currency"]
            draft.adopt(remark, currency=found[row])
    wanted, offered = (
        (draft.options.currency or "").upper(),
        list(dict.fromkeys(found[x] for x in draft.rows if x in found)),
    )
    if offered[1:] and wanted not in offered:
        raise doubt("currency", f"The file's currencies are {listed(offered)}. Set `currency` to one", offered)
    return [row for row in draft.rows if not offered[1:] or found.get(row, wanted) == wanted]


def _form_in(words: frozenset[str]) -> str | None:
    form = next((form for form, said in _FORMS.items() if words & said), None)
    # A discount rate, or a discount curve, need not be factors.
    return None if form == "discount_factors" and words & {"rate", "rates", "curve", "%"} else form


def _form(draft: Draft, column: int, rows: Sequence[Row], is_coded: bool) -> str:
    """By the option, the heading, or else what the titles and the other cells say."""
    table, headed = draft.table, _form_in(draft.words(column)) or ("zero_rates" if is_coded else None)
    draft.stated("real", rows)
    if draft.options.quoted_as:
        return str(draft.options.quoted_as)
    titles = {row.number: _form_in(words_in(_NO_FORM.sub("", " ".join(row.filled)))) for row in table.above}
    # OIS or SOFR names the curve, and a title may still say that these are its zero rates.
    if headed == "par_rates" and "zero_rates" in titles.values() and not draft.words(column) & {"swap", "swaps", "par"}:
        headed, draft.constants["form"] = "zero_rates", "zero_rates"
    if not headed:
        draft.stated("forward", rows, "", "quoted_as", ("zero_rates", "par_rates"))
        around = [*(cell for row in (*table.body[-5:], *rows[:500]) for cell in row.filled), table.sheet.title]
        said = {*titles.values(), *(_form_in(words_in(text)) for text in around if not is_value(text))} - {None}
        form = said.pop() if len(said) == 1 else None
    else:
        sizes = [size for row in rows if (size := units.size_in(draft, column, row)) is not None]
        falls_from_one = len(sizes) > 2 and Decimal("0.97") < sizes[0] <= 1 and sizes == sorted(sizes, reverse=True)
        form = headed if headed == "discount_factors" or not falls_from_one else None
    if not form:
        cause = f"The numbers in {table.label(column)} could be overnight swap rates, zero rates or discount factors"
        raise doubt("quoted_as", f"{cause}. Set `quoted_as`", reversed(_FORMS))
    for number in (number for number, title in titles.items() if title == form):
        draft.said[number]["form"] = form
    return form


def _take_conventions(draft: Draft, column: int, rows: Sequence[Row], form: str) -> None:
    """The rates' day count and compounding, by the heading or a remark."""
    heading, known = draft.table.headings[column], ["annual"] if form == "par_rates" else ["continuous", *COMPOUNDINGS]
    for topic, headed, choices in (
        ("day count", statements_in(heading).get("day count"), _DAY_COUNTS),
        ("compounding", compounding_in(heading), known),
    ):
        if getattr(draft.options, fact := topic.replace(" ", "_")):
            continue
        if (value := headed or draft.stated_of_all(topic, rows, "", fact, choices)) and value not in choices:
            cause = f"the {topic} is {value}, which a curve cannot have. Convert the rates, or say how to take them"
            raise draft.doubt(rows[0], column, cause, fact, choices)
        if headed:
            draft.constants[fact] = headed
        else:
            draft.adopt_all(topic, draft.rows, fact, {choice: choice for choice in choices})


def _rate_unit(bare: units.Bare, stated: str | None) -> str | None:
    values = [value for _, value in bare]
    if stated:
        return None if stated == "percent" and all(Decimal("0.005") < x < Decimal("0.07") for x in values) else stated
    # Rates have been as low as -1% and, for years, within a tenth of a percent of 0.
    if all(Decimal("-0.015") <= value <= Decimal("0.25") for value in values):
        return "decimal" if max(values) <= Decimal("0.07") else None
    return "percent" if max(map(abs, values)) <= 25 else None
