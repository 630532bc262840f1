"""Chooses the column for each role, and tells spreads from prices by their headings and their neighbours."""

from dataclasses import dataclass, replace
from decimal import Decimal
from statistics import median, median_low

from tranchery_readers.contracts import terms_in
from tranchery_readers.facets import date_columns
from tranchery_readers.levels import Source, form_column, form_in, is_running, sources
from tranchery_readers.maturities import FIVE_YEARS
from tranchery_readers.options import ReadOptions
from tranchery_readers.table.cells import doubt, listed
from tranchery_readers.table.dates import date_readings, is_date, tenor_in
from tranchery_readers.table.finding import ROWS_SEARCHED
from tranchery_readers.table.headings import UNSIDED, months_in, unit_in, word_set, words_in
from tranchery_readers.table.numbers import is_number, size_of
from tranchery_readers.table.reading import Reading
from tranchery_readers.table.records import TOTAL
from tranchery_readers.table.statements import YES, statements_in
from tranchery_readers.units import is_standard_coupon

# A name with no risk at all, paying 500 bp for five years, is worth about 125; at 1,000 bp, about 150.
_HIGHEST_PRICE = 150
_SECTOR = word_set("sector industry branche secteur")


@dataclass(frozen=True)
class Layout:
    spreads: list[Source]
    """The five-year one first, if there is one. Its form is None where a column says it row by row."""
    cash: Source | None
    """Upfronts or prices."""
    forms: int | None
    """The column that says what each row's level is."""
    codes: int | None
    """The column of contract codes, which state terms such as the tier."""
    owner: int | None
    """The column that tells names apart, even if their labels are not wanted."""


def choose_columns(reading: Reading[ReadOptions]) -> Layout:
    table = reading.table
    for role in ("recovery", "weight"):
        # `Size` may hold Large and Small. A heading that leaves no doubt is kept, so that its faults are reported.
        sure = {column for column, rank in reading.candidates(role).items() if rank[:2] == (0, 0)}
        reading.choose(role, lambda column: column in sure or table.holds_numbers(column))  # noqa: B023
    reading.choose("coupon", table.holds_numbers, strict=False)
    sectors = [at for at in reading.headed(_SECTOR) if not table.holds_numbers(at) and not reading.override("sector")]
    if sectors:
        reading.roles["sector"] = min(sectors, key=lambda at: len(words_in(table.headings[at]) - {"sector"}))
    lettered = [at for at in reading.free_columns() if table.headings[at].casefold() in ("u/s", "s/u")]
    for at in () if reading.override("upfront") else [*reading.headed({"upfront"}), *lettered]:
        if any(row[at] == "U" or (YES.fullmatch(str(row[at])) and not is_number(row[at])) for row in table.body):
            raise reading.ask_about_column(at, "marks names that are quoted upfront, which need a column of their own")
    reading.choose("name", strict=False)
    _choose_maturity(reading)
    spreads, cash = _levels(reading)
    if not spreads and not cash and reading.choose("x0") is None:
        spreads = [Source("spread", None, {UNSIDED: _unheaded_spreads(reading)})]
    for source in (*spreads[:1], *([cash] if cash else [])):
        reading.roles.setdefault(source.form or "spread", source.column)
    is_open = bool(spreads) and not reading.override("spread") and _is_open(table.headings[spreads[0].column])
    forms = form_column(reading) if is_open else None
    if forms is not None and {str(row[forms]) for row in table.body} <= {"%", ""}:
        forms = None  # only among basis points does % stand for an upfront
    texts = [column for column in table.columns if table.body and not table.holds_numbers(column)]
    codes = next((column for column in texts if table.holds(column, terms_in)), None)
    unnamed = [column for column in texts if column in reading.free_columns() and column not in date_columns(reading)]
    variety = {at: len({row[at] for row in table.body}) for at in unnamed if table.body[0][at] and at != forms}
    first_text = next((column for column, count in variety.items() if 2 * count > max(variety.values())), None)
    owner = reading.roles.get("name", next(iter(reading.candidates("name")), first_text))
    if owner is not None and not reading.override("name"):
        reading.roles["name"] = owner
    if not cash and forms is None and not reading.options.quoted_as:
        _check_forms(reading)
    _check_tenor(reading, [*spreads, *([cash] if cash else [])])
    return Layout(spreads, cash, forms, codes, owner)


def _check_forms(reading: Reading[ReadOptions]) -> None:
    """Among spreads, a footnote or a section may say that some names are quoted otherwise."""
    for row in reading.table.body if reading.remarks.speak_of("form") else ():
        if any(each.says["form"] == "upfront" and not each.is_general for each in reading.remarks.on("form", row)):
            raise reading.ask("form", row, f"and the quote in row {row.number} would be taken as a spread")


def _check_tenor(reading: Reading[ReadOptions], sources: list[Source]) -> None:
    """Quotes that state no tenor are five-year ones, unless a remark says otherwise."""
    if "maturity" not in reading.roles and sources and sources[0].months is None:
        for row in reading.table.body:
            if any(remark.says["tenor"] != FIVE_YEARS for remark in reading.remarks.on("tenor", row)[:1]):
                raise reading.ask("tenor", row, "and quotes with no tenor in their heading are taken as five-year ones")


def _choose_maturity(reading: Reading[ReadOptions]) -> None:
    """Tenors say more than dates do. A column of them under any heading counts."""
    table = reading.table
    reading.choose("maturity", lambda column: not table.holds(column, is_date), strict=False)
    reading.choose("maturity", strict=False)
    if "maturity" not in reading.roles and not reading.override("maturity"):
        for column in reading.free_columns():
            tenors = {tenor_in(row[column]) for row in table.body[:ROWS_SEARCHED]}
            if FIVE_YEARS in tenors and len(tenors - {None}) > 1 and table.holds(column, tenor_in):
                reading.roles["maturity"] = column
                return


def _levels(reading: Reading[ReadOptions]) -> tuple[list[Source], Source | None]:
    options, table, roles = reading.options, reading.table, reading.roles
    if roles.keys() & {"spread", "upfront", "price"}:
        return _named_levels(reading)
    spread_columns = list(reading.candidates("spread"))
    headed_price = [column for column in spread_columns if _is_headed_price(table.headings[column])]
    price_columns = [
        column
        for column in (*headed_price, *reading.candidates("price"))
        if not reading.override("price") and options.quoted_as in (None, "price") and _may_be_prices(reading, column)
    ]
    upfront_columns = [column for column in reading.candidates("upfront") if not reading.override("upfront")]
    in_points = [at for at in spread_columns if statements_in(table.headings[at]).get("form") == "upfront"]
    if any(form_in(table.headings[at]) == "spread" for at in spread_columns) and not reading.override("upfront"):
        upfront_columns += in_points  # beside a column of spreads, points can only be upfront
    upfront_columns = [*filter(table.holds_numbers, upfront_columns)] or ([] if price_columns else upfront_columns)
    spread_columns = [
        column for column in spread_columns if not _goes_with(reading, column, price_columns + upfront_columns)
    ]
    if not spread_columns and not price_columns and not upfront_columns and options.quoted_as:
        spread_columns = list(reading.candidates("price"))
    spreads = sources(reading, "spread", "spread", _without_coupon(reading, spread_columns))
    cash_form, cash_columns = ("upfront", upfront_columns) if upfront_columns else ("price", price_columns)
    five_year = [column for column in cash_columns if months_in(table.headings[column]) in (None, 60)]
    cash = next(iter(sources(reading, cash_form, cash_form, five_year, strict=not spreads)), None)
    if spreads and not cash and _is_open(table.headings[spreads[0].column]):
        form = options.quoted_as or _open_form(reading, spreads[0].column)
        if form != "spread":
            spreads, cash = [], replace(spreads[0], form=form)
    if spreads and _is_headed_price(table.headings[spreads[0].column]) and not options.quoted_as:
        reading.notes.append(f"The numbers in {table.label(spreads[0].column)} are not like prices. See `quoted_as`.")
    if cash and not spreads and cash.form == "price" and not options.quoted_as:
        _confirm_prices(reading, cash.column)
    is_five_year = (cash and cash.months in (None, 60)) or (spreads and spreads[0].months in (None, 60))
    if not is_five_year and (cash or cash_columns or (spreads and options.tenors != "all")):
        role = "spread" if spreads else cash_form
        others = ". To take the others as curves, set `tenors` to all" if spreads else ""
        raise reading.which_column(role, f"No column holds five-year {role}s{others}")
    if options.tenors != "all":
        return [source for source in spreads[:1] if source.months in (None, 60)], cash
    return _curve(reading, spreads), cash


def _named_levels(reading: Reading[ReadOptions]) -> tuple[list[Source], Source | None]:
    """A column that the user named is taken alone, and beside it a running spread matters only as the coupon."""
    roles, headings = reading.roles, reading.table.headings
    cash = next((Source(form, None, {UNSIDED: roles[form]}) for form in ("upfront", "price") if form in roles), None)
    if "spread" in roles and (form := reading.options.quoted_as or "spread") != "spread":
        return [], Source(form, None, {UNSIDED: roles["spread"]})
    if "spread" in roles:
        months = months_in(headings[roles["spread"]]) if reading.options.tenors == "all" else None
        return [Source("spread", months, {UNSIDED: roles["spread"]})], cash
    running = [column for column in reading.candidates("spread") if is_running(headings[column])]
    if running and not reading.override("coupon"):
        roles.setdefault("coupon", running[0])
    return [], cash


def _curve(reading: Reading[ReadOptions], spreads: list[Source]) -> list[Source]:
    """Where there are columns 1D, 1W or 1M, those up to 1Y are changes over that time, as a screen shows them."""
    shows_changes = any(heading.upper() in ("1D", "1W", "1M", "YTD", "MTD") for heading in reading.table.headings)
    shortest = 24 if shows_changes else 6
    return [x for x in spreads if x.months is None or (shortest <= x.months <= 360 and x.months % 3 == 0)]


def _is_open(heading: str) -> bool:
    """Whether the heading leaves the form open, as `Mid` and `PX_LAST` do."""
    return form_in(heading) in (None, "price") and unit_in(heading) != "bp"


def _is_headed_price(heading: str) -> bool:
    return form_in(heading) == "price" and unit_in(heading) != "bp"


def _sizes(reading: Reading[ReadOptions], column: int) -> list[float]:
    rows = [row for row in reading.table.body[:2_000] if row[0] != "" or row is not reading.table.body[-1]]
    rows = [row for row in rows if not any(map(TOTAL.fullmatch, row.filled[:2]))] or list(reading.table.body[:1])
    return [float(size) for row in rows if (size := size_of(row[column])) is not None]


def _may_be_prices(reading: Reading[ReadOptions], column: int) -> bool:
    """A terminal calls a CDS's spread its last price, so the numbers have a say."""
    sizes = _sizes(reading, column)
    if not sizes or reading.options.quoted_as == "price":
        return True
    middle, is_terminal = median(sizes), bool(words_in(reading.table.headings[column]) & {"last", "px"})
    if not is_terminal and _has_coupon(reading) and 2 < median_low(sizes) <= 125:
        return True  # a stray price is then a fault, and not a sign of spreads
    if not is_terminal and 4 * sum(85 <= size <= 125 for size in sizes) >= 3 * len(sizes):
        return True  # spreads never gather so, whatever a few stray cells hold
    lowest_middle = 70 if is_terminal and len(sizes) >= 5 else 2
    return max(sizes) <= _HIGHEST_PRICE and (middle >= lowest_middle or (0.3 <= middle <= max(sizes) <= 1.5))


def _goes_with(reading: Reading[ReadOptions], column: int, cash_columns: list[int]) -> bool:
    """Whether the column is one of these, or a bare `Bid` or `Ask` with nearly the same numbers as one."""
    if column in cash_columns:
        return True
    mine = _sizes(reading, column) if cash_columns and _is_open(reading.table.headings[column]) else []
    others = (_sizes(reading, other) for other in cash_columns if mine)
    return any(len(x) == len(mine) and all(abs(a - b) <= 2 for a, b in zip(mine, x, strict=True)) for x in others)


def _without_coupon(reading: Reading[ReadOptions], columns: list[int]) -> list[int]:
    """Beside another spread, a running spread is the coupon."""
    table = reading.table
    running = [at for at in columns if is_running(table.headings[at]) and table.holds(at, is_standard_coupon)]
    if len(running) in (0, len(columns)):
        return columns
    if not reading.override("coupon"):
        reading.roles.setdefault("coupon", running[0])
    return [column for column in columns if column not in running]


def _open_form(reading: Reading[ReadOptions], column: int) -> str:
    """Such a column holds spreads, unless it has a coupon beside it and numbers that gather near par."""
    sizes, coupon, table = _sizes(reading, column), reading.roles.get("coupon"), reading.table
    if statements_in(table.headings[column]).get("form") == "upfront":
        cause = f"The numbers in {table.label(column)} could be points upfront, or spreads"
        raise doubt("quoted_as", f"{cause}. Set `quoted_as`", ("upfront", "spread"))
    for row in table.body if form_column(reading) is None else ():
        forms = {remark.says["form"] for remark in reading.remarks.on("form", row)} if is_number(row[column]) else ()
        if "upfront" in forms or ("price" in forms and _may_be_prices(reading, column) and median(sizes) >= 60):
            cause = f"so {table.label(column)} may not hold spreads"
            raise reading.ask("form", row, cause, "quoted_as", ("upfront", "price", "spread"))
    words, is_near_par = words_in(table.headings[column]), len(sizes) > 5 and all(90 <= x <= 112 for x in sizes)
    if ("px" in words and is_near_par) or (words == {"px"} and max(sizes, default=0) <= 125):
        like = "gather near 100, as prices do" if is_near_par else "could be prices"
        cause = f"The numbers in {table.label(column)} {like}"
        raise doubt("quoted_as", f"{cause}. Set `quoted_as`", ("price", "spread"))
    if coupon is None or not table.holds(coupon, is_standard_coupon) or not sizes:
        return "spread"
    if form_column(reading) is not None or table.holds(column, lambda cell: str(cell)[-1].isalpha()):
        return "spread"
    # A name that trades at 500 bp running seldom has a spread as low as a price.
    is_wide = any(size_of(row[coupon]) in (500, 5, Decimal("0.05")) for row in table.body)
    if min(sizes) < 0 or (max(sizes) <= 125 and (is_wide or median(sizes) >= 85)):
        cause = f"With a coupon beside it, {table.label(column)} could hold spreads, prices or upfronts"
        raise doubt("quoted_as", f"{cause}. Set `quoted_as`", ("spread", "price", "upfront"))
    return "spread"


def _has_coupon(reading: Reading[ReadOptions]) -> bool:
    return "coupon" in reading.roles or reading.options.coupon_bp is not None


def _confirm_prices(reading: Reading[ReadOptions], column: int) -> None:
    table = reading.table
    if not _has_coupon(reading) and words_in(table.headings[column]) & {"last", "px"}:
        cause = f"A terminal's last price can be a spread, so {table.label(column)} could hold spreads or prices"
        raise doubt("quoted_as", f"{cause}. Set `quoted_as`, and for prices `coupon_bp`", ("spread", "price"))


def _unheaded_spreads(reading: Reading[ReadOptions]) -> int:
    """The one column of numbers; or, of a column for each day, the one that is asked for."""
    table, wanted = reading.table, reading.options.date or reading.options.valuation_date
    numeric = [column for column in reading.free_columns() if table.holds_numbers(column)]
    found = {column: set(date_readings(table.headings[column]).values()) for column in numeric}
    if found and all(len(days) == 1 for days in found.values()):
        columns = {days.pop(): column for column, days in found.items()}
        if wanted is None or wanted not in columns:
            latest = sorted(columns, reverse=True)
            raise doubt("date", f"The file has a column for each of {listed(latest)}. Set `date` to one", latest)
        reading.day = wanted
        return columns[wanted]
    if any(table.headings) or len(numeric) != 1:
        raise reading.which_column("spread", "No column is headed Spread, Mid, Ask, 5Y, Upfront, Price or the like")
    reading.notes.append("The file has no headings: its one column of numbers was taken as the spreads.")
    return numeric[0]
