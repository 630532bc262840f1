"""The layout of a table of names."""

import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from statistics import mean, median

from tranchery_readers.contracts import CLAUSE, CURRENCY, TIER, terms_in
from tranchery_readers.infer import levels, units
from tranchery_readers.infer.credit_events import take_defaults
from tranchery_readers.infer.draft import Draft
from tranchery_readers.infer.headings import ASK, UNSIDED, unit_in, word_set
from tranchery_readers.infer.levels import Source
from tranchery_readers.infer.name_levels import is_open, levels_of
from tranchery_readers.infer.remarks import REMARK, TOTAL
from tranchery_readers.infer.statements import YES
from tranchery_readers.maturities import FIVE_YEARS, maturity_in
from tranchery_readers.table.cells import Row, is_missing
from tranchery_readers.table.dates import date_readings, is_date, tenor_in
from tranchery_readers.table.numbers import is_number, readings, size_of, suffix_of

_FACETS = {
    "tier": (word_set("tier seniority rang subordination"), TIER.fullmatch),
    "currency": (levels.CURRENCIES, CURRENCY.fullmatch),
    "clause": (word_set("clause docclause restructuring doc"), CLAUSE.fullmatch),
    "source": (levels.SOURCES, None),
}
_PRIOR = word_set("prior previous prev original orig initial old former inception pre before")
_SUBTOTAL = re.compile(r"(subtotal|totals|.+ total|(weighted )?average)\W*", re.I)
# These are tickers too, and Total is an oil company. So they count only at the foot, and only the numbers can tell.
_STATISTICS = {"sum|summe": sum, "avg|mean": mean, "median": median, "min": min, "max": max, "count": len}
_PERHAPS_TOTAL = re.compile(rf"(total|gesamt|index|portfolio)\b.*|({'|'.join(_STATISTICS)})\W*", re.I)
_INDEX = re.compile(
    r"(markit )?(itraxx|itrx|cdx)([ ._-]+(eur|main|x|cross|na|ig|hy|em|index|s[0-9e]|sub|asia)|$)|.* cdsi ", re.I
)


def infer_names(draft: Draft) -> None:
    table, roles, pools = draft.table, draft.roles, levels.pool_columns(draft)
    roles |= {role: at for role, at in zip(("pool", "series"), pools, strict=True) if at is not None}
    carried = {"isin": draft.headed({"isin"}, {"code", "issuer"}), "simm_bucket": draft.headed({"simm"}, {"bucket"})}
    _choose_columns(draft)
    spreads, cash = levels_of(draft)
    if not spreads and not cash and draft.choose("x0") is None:
        spreads = _unheaded_spreads(draft)
    for source in (*spreads[:1], *([cash] if cash else [])):
        roles.setdefault(source.form, source.column)
    level = next(roles[role] for role in ("spread", "upfront", "price", "x0") if role in roles)
    typed = (
        levels.form_column(draft)
        if spreads and not draft.override("spread") and is_open(table.headings[level])
        else None
    )
    if typed is not None and {str(row[typed]) for row in table.body} <= {"%", ""}:
        typed = None  # only among basis points does % stand for an upfront
    _choose_names(draft, typed)
    rows = _find_names(draft, level)
    levels.take_pools(draft, pools)
    levels.take_day(draft, levels.date_columns(draft), "name")
    for role, column in ((role, at) for role, facet in _FACETS.items() for at in draft.facet(*facet)):
        draft.take(column, role)
    draft.take(roles.get("sector"), "sector")
    for role, columns in carried.items():
        draft.take(roles.get(role) if draft.override(role) else next(iter(columns), None), role)
    at = roles.get("maturity")
    if at is not None and len(spreads) < 2 and any(maturity_in(text) or is_date(text) for text in draft.texts(at)):
        draft.take(at, "maturity", unit="months" if draft.words(at) & {"months", "month", "m"} else None)
    living = take_defaults(draft, level)
    if "x0" in roles:
        draft.take(level, "x0")
        units.bare_numbers(draft, level, living, "distance to default")
    else:
        _take_levels(draft, spreads, cash, typed, living)
    prior = [at for at in draft.headed(_PRIOR) if draft.words(at) & draft.vocabulary.keywords["weight"].keys()]
    for role, column in zip(
        ("weight", "prior_weight"), [roles["weight"], *prior] if "weight" in roles else [], strict=False
    ):
        draft.take(column, role)
        units.bare_numbers(draft, column, rows, "weight")
    _take_recoveries(draft, living)


def _choose_columns(draft: Draft) -> None:
    table = draft.table
    for role in ("recovery", "weight"):
        # `Size` may hold Large and Small. A heading that leaves no doubt is kept, so that its faults are reported.
        fitting = [at for at, rank in draft.candidates(role).items() if rank[:2] == (0, 0) or table.holds_numbers(at)]
        draft.choose(role, fitting.__contains__)
    draft.choose("coupon", table.holds_numbers, strict=False)
    sectors = [at for at in draft.headed(word_set("sector industry branche secteur")) if not table.holds_numbers(at)]
    draft.prefer("sector", sorted(sectors, key=lambda at: len(draft.words(at) - {"sector"})))
    lettered = [at for at in draft.free_columns() if table.headings[at].casefold() in ("u/s", "s/u")]
    for at in () if draft.override("upfront") else [*draft.headed({"upfront"}), *lettered]:
        if any(row[at] == "U" or (YES.fullmatch(str(row[at])) and not is_number(row[at])) for row in table.body):
            raise draft.ask_about_column(at, "marks names that are quoted upfront, which need a column of their own")
    draft.choose("name", strict=False)
    # Tenors say more than dates do. A column of them under any heading counts.
    draft.choose("maturity", lambda column: not table.holds(column, is_date), strict=False)
    draft.choose("maturity", strict=False)
    for at in draft.free_columns():
        tenors = {tenor_in(row[at]) for row in table.body[:60]} - {None}
        draft.prefer("maturity", [at] if FIVE_YEARS in tenors and len(tenors) > 1 and table.holds(at, tenor_in) else [])


def _unheaded_spreads(draft: Draft) -> list[Source]:
    """The one column of numbers, or a column for each day."""
    numeric = [column for column in draft.free_columns() if draft.table.holds_numbers(column)]
    if numeric and all(len(set(date_readings(draft.table.headings[at]).values())) == 1 for at in numeric):
        for at in numeric:
            draft.slots[at,]["date"] = draft.table.headings[at].casefold()
    elif any(draft.table.headings) or len(numeric) != 1:
        raise draft.which_column("spread", "No column is headed Spread, Mid, Ask, 5Y, Upfront, Price or the like")
    return [Source("spread", None, {UNSIDED: column}) for column in numeric]


def _choose_names(draft: Draft, typed: int | None) -> None:
    """The column that tells names apart, even if their labels are not wanted; and that of contracts' codes."""
    table, dates = draft.table, levels.date_columns(draft)
    texts = [column for column in table.columns if table.body and not table.holds_numbers(column)]
    unnamed = [at for at in texts if at in draft.free_columns() and at not in (*dates, typed) and table.body[0][at]]
    variety = {at: len({row[at] for row in table.body}) for at in unnamed}
    owners = [*draft.candidates("name"), *(at for at, count in variety.items() if 2 * count > max(variety.values()))]
    draft.take(
        draft.prefer("name", owners)
        if "name" in draft.roles or not draft.override("name")
        else next(iter(owners), None),
        "name",
    )
    draft.take(next((column for column in texts if table.holds(column, terms_in)), None), "code")


def _find_names(draft: Draft, level: int) -> list[Row]:
    """The rows but for totals, footnotes and the index, which is often listed beside its names."""
    table, name = draft.table, draft.roles.get("name")
    indices = {row for row in table.body if name is not None and _INDEX.match(str(row[name]))}

    def labels(row: Row) -> list[str]:
        return [cell for cell in (row[0], row[name or 0]) if isinstance(cell, str) and cell]

    def is_aside(row: Row) -> bool:
        is_total = any(map(_SUBTOTAL.fullmatch, labels(row))) or bool(table.sources and TOTAL.fullmatch(str(row[0])))
        is_index = row in indices and 2 * len(indices) < len(table.body)  # where most rows are so, they are labels
        return is_total or is_index or (bool(REMARK.match(row.filled[0])) and not is_number(row[level]))

    rows = draft.find_records(is_aside)
    # A footer is a few rows, and each look at one adds up the whole table.
    while len(rows) > 1 and len(draft.totals) < 10 and not table.sources:
        others = [row for row in rows[:-1] if not any(map(_PERHAPS_TOTAL.fullmatch, labels(row)))]
        if not any(
            _is_footer(draft, rows[-1], labels(rows[-1]), above, level) for above in (rows[:-1], others) if above
        ):
            break
        draft.totals.append(rows.pop())
    draft.lookalikes += rows[-1].filled[:1] if any(map(_PERHAPS_TOTAL.fullmatch, labels(rows[-1]))) else []
    return rows


def _is_footer(draft: Draft, row: Row, labels: Sequence[str], above: Sequence[Row], level: int) -> bool:
    def agrees(column: int, statistic: object) -> bool:
        for mark, (stated, _) in readings(row[column]).items():
            parts = [found[mark].value for other in above if mark in (found := readings(other[column]))]
            if parts and abs(Decimal(statistic(parts)) - stated) <= abs(stated) / 500:  # type: ignore[operator]
                return True
        return False

    first, stands_apart = row.filled[0], row.number > draft.rows[-2].number + 1
    if row[level] == "" and len(row.filled) == 1 and (": " in first or (stands_apart and " " in first)):
        return True
    for pattern, statistic in _STATISTICS.items():
        if any(re.fullmatch(rf"(?i)({pattern})\W*", label) for label in labels):
            return row[level] == "" or agrees(level, statistic)
    if labels and not any(map(_PERHAPS_TOTAL.fullmatch, labels)):
        return False
    is_just_total = any(label.casefold().rstrip(":") == "total" for label in labels)
    if is_just_total and (row[level] == "" or (len(above) > 2 and agrees(level, mean))):
        return True
    return len(above) > 1 and any(agrees(column, sum) for column in (level, draft.roles.get("weight", level)))


def _take_levels(
    draft: Draft, spreads: list[Source], cash: Source | None, typed: int | None, rows: Sequence[Row]
) -> None:
    first, maturity = spreads[0] if spreads else cash, draft.roles.get("maturity")
    assert first is not None
    for row in (
        rows if draft.remarks.speak_of("form") and not (cash or typed is not None or draft.options.quoted_as) else ()
    ):
        if any(each.says["form"] == "upfront" and not each.is_general for each in draft.remarks.on("form", row)):
            raise draft.ask("form", row, f"and the quote in row {row.number} would be taken as a spread")
    for row in rows if draft.remarks.speak_of("tenor") and maturity is None and first.months is None else ():
        if any(remark.says["tenor"] != FIVE_YEARS for remark in draft.remarks.on("tenor", row)[:1]):
            raise draft.ask("tenor", row, "and quotes with no tenor in their heading are taken as five-year ones")
    is_wide = any(source.months not in (None, 60) for source in spreads)
    # A tenor in the heading stands against one in a column or a code, unless that tells a name's rows apart.
    if first.months and any({"maturity", "code"} & {*spec["role"]} for spec in draft.specs.values()):
        is_wide = is_wide or ("name" in draft.roles and len(draft.texts(draft.roles["name"])) == len(draft.rows))
    paying, running = _take_cash(draft, spreads, cash, rows, 60 if is_wide else None)
    if len(spreads) == 1 and running and len(running) == len(draft.filled(first.column, rows)):
        draft.prefer("coupon", [first.column])
        spreads, running = ([], []) if draft.roles.get("coupon") == first.column else (spreads, running)
    levels.take_forms(draft, typed)
    is_five_year = {row for row in rows if maturity is None or tenor_in(row[maturity]) in (None, FIVE_YEARS)}
    unit, general = None, ["bp"] if paying else [*units.BP_IN]
    for source in spreads:
        columns = source.sides.values()
        is_mixed = typed is not None or any(suffix_of(row[at]) == "pts" for at in columns for row in rows)
        role = "running" if running and source is spreads[0] else "quote" if is_mixed else "spread"
        levels.take_source(draft, source, role, source.months if is_wide else None)
        draft.constants |= {"form": "spread"} if role == "quote" else {}
        for side, at in source.sides.items():
            # A mid, or else a column with no side, is taken before any other.
            better = [other for each, other in source.sides.items() if each < min(side, ASK)]
            needed = [row for row in draft.filled(at, rows) if all(is_missing(row[other]) for other in better)]
            forms = {row: levels.form_in(row[typed], by_unit=True) if typed is not None else None for row in needed}
            forms = {
                row: form or ("upfront" if suffix_of(row[at]) == "pts" else "spread") for row, form in forms.items()
            }
            mine = {
                form: [x for x in forms if forms[x] == form and x not in running]
                for form in ("spread", "upfront", "price")
            }
            telling = is_five_year if source.months in (None, 60) else set()
            unit = units.spreads(draft, at, mine["spread"], telling, unit, general) or unit
            if role == "quote":
                units.upfronts(draft, at, mine["upfront"], ())
                units.prices(draft, at, mine["price"])
            draft.specs[at]["suffixes"].get("pts", {})["form"] = "upfront"
            paying += mine["upfront"] + mine["price"]
    units.coupons_within(draft, first.column, running, in_sums=False)
    _take_coupons(draft, first, [row for row in paying if row not in running], bool(running), rows)


def _take_cash(
    draft: Draft, spreads: list[Source], cash: Source | None, rows: Sequence[Row], months: int | None
) -> tuple[list[Row], list[Row]]:
    """Returns the rows that are quoted by an upfront or a price, and those whose spread is only their coupon."""
    column = spreads[0].column if spreads and spreads[0].months in (None, 60) else None
    is_headed = column is not None and draft.words(column) & levels.RUNNING
    if not cash or not (any(map(draft.filled, cash.sides.values())) or is_headed or not spreads):
        return [], []
    levels.take_source(draft, cash, cash.form, months)
    paying, running, par = list(rows), [], 100 if cash.form == "price" else 0
    if column is not None:
        # The spreads beside upfronts or prices are coupons if all are standard, or round and headed as running.
        paying = [row for row in rows if any(units.size_in(draft, at, row) is not None for at in cash.sides.values())]
        beside = {row[column] for row in draft.filled(column, paying) if units.size_in(draft, cash.column, row) != par}
        beside = beside or ({row[column] for row in draft.filled(column, rows)} if is_headed else set())
        is_fixed = all(units.is_standard_coupon(x) or (is_headed and float(size_of(x) or 1) % 25 == 0) for x in beside)
        if is_fixed and not (draft.override("coupon") and "coupon" not in draft.roles):
            running = [row for row in rows if row[column] in beside]
        coupon = draft.roles.get("coupon")
        repeats = {row for row in paying if coupon is not None and size_of(row[coupon]) == size_of(row[column])}
        paying = [
            row for row in paying if is_missing(row[column]) or row in repeats or (running and row[column] in beside)
        ]
    for at in cash.sides.values():
        units.place_coupons(draft, at)
        units.coupons_within(draft, at, rows, in_sums=True)
        if cash.form == "price":
            units.prices(draft, at, rows if paying else [])
        else:
            units.upfronts(draft, at, rows if paying else [], (), ["percent"] if spreads else [*units.BP_IN])
    return paying, running


def _take_coupons(draft: Draft, first: Source, paying: Sequence[Row], has_running: bool, rows: Sequence[Row]) -> None:
    """Beside a standard coupon, a spread is an ISDA quoted spread, unless it is headed Par."""
    column, words = draft.roles.get("coupon"), draft.words(first.column)
    others = draft.filled(column, set(rows).difference(paying))
    is_standard = column is None or draft.override("coupon") or all(units.is_standard_coupon(x[column]) for x in others)
    is_par = "par" in words or not is_standard or (has_running and column is not None)
    if column is not None and (paying or has_running or not is_par):
        draft.take(column, "coupon")
        units.measure(draft, column, paying if is_par and paying else rows, "coupon", units.coupon_unit)
    lacking = [row for row in paying if draft.options.coupon_bp is None and (column is None or is_missing(row[column]))]
    remarked = draft.stated("coupon", lacking, "coupon", "coupon_bp", ("100", "500"))
    if "par" in words or (is_par and draft.specs[column or 0]["role"] == ["coupon"]) or (remarked and column is None):
        draft.constants["spread_is"] = "par"
    elif words & word_set("quoted conv conventional flat"):
        draft.constants["spread_is"] = "quoted"


def _take_recoveries(draft: Draft, living: Sequence[Row]) -> None:
    if (column := draft.roles.get("recovery")) is not None:
        draft.take(column, "recovery")
    elif not draft.override("recovery"):
        for at in draft.headed({"lgd"}):
            raise draft.ask_about_column(at, "gives losses, where a column Recovery is needed")
        draft.stated("recovery", living, "recovery")
    for at, spec in list(draft.specs.items()):
        if {"final_price", "default_recovery"} & {*spec["role"]} and "price" in draft.words(at):
            units.bare_numbers(draft, at, draft.rows, "recovery")
            spec["unit"] = "percent"
        elif {"recovery", "final_price", "default_recovery"} & {*spec["role"]}:
            _take_recovery_unit(draft, at)


def _take_recovery_unit(draft: Draft, column: int) -> None:
    """Above 1, a recovery is in percent. Where a column has both, the layout lists the fewer."""
    given, bare = draft.options.recovery_unit, units.bare_numbers(draft, column, draft.rows, "recovery")
    remarked = (
        {} if given else draft.stated("recovery unit", [row for row, _ in bare], "recovery_unit", "recovery_unit")
    )
    headed = {"percent": "percent", "decimal": "fraction"}.get(
        unit_in(draft.table.headings[column]) or next(iter(remarked.values()), "")
    )
    for row, value in bare if headed == "percent" and not given else ():
        if 0 < value < 1:
            cause = f"{value} could be {value}% or {float(value * 100):g}%"
            raise draft.fault(row, column, cause, "recovery_unit", ("fraction", "percent"))
    by_size = {row: given or headed or ("percent" if value > 1 else "fraction") for row, value in bare if value}
    usual = next(
        (unit for unit, _ in Counter(by_size.values()).most_common()), None if draft.filled(column) else headed
    )
    draft.specs[column] |= {"unit": given or usual, "by_size": bool(usual and not (given or headed))}
    for row in (row for row, unit in by_size.items() if unit != usual):
        draft.learn(column, row[column], recovery_unit=by_size[row])
