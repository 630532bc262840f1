"""Finds the columns of names' quotes, and tells spreads from prices by their headings and their neighbours."""

from decimal import Decimal
from statistics import median, median_low

from tranchery_readers.infer import units
from tranchery_readers.infer.draft import Draft
from tranchery_readers.infer.headings import UNSIDED, months_in, unit_in
from tranchery_readers.infer.levels import RUNNING, Source, form_column, form_in, sources
from tranchery_readers.infer.remarks import TOTAL
from tranchery_readers.infer.statements import statements_in
from tranchery_readers.infer.units import is_standard_coupon
from tranchery_readers.table.cells import doubt
from tranchery_readers.table.numbers import is_number, size_of

# A name with no risk at all, paying 500 bp for five years, is worth about 125; at 1,000 bp, about 150.
_HIGHEST_PRICE = 150


def levels_of(draft: Draft) -> tuple[list[Source], Source | None]:
    """The spreads, with the five-year ones first; and the upfronts or prices."""
    options, table = draft.options, draft.table
    if draft.roles.keys() & {"spread", "upfront", "price"}:
        return _named_levels(draft)
    spread_columns = list(draft.candidates("spread"))
    prices = [*(at for at in spread_columns if _is_headed_price(table.headings[at])), *draft.candidates("price")]
    prices = [
        at
        for at in prices
        if not draft.override("price") and options.quoted_as in (None, "price") and _may_be_prices(draft, at)
    ]
    upfronts = list(draft.candidates("upfront"))
    if any(form_in(table.headings[at]) == "spread" for at in spread_columns):  # beside spreads, points are upfronts
        upfronts += [at for at in spread_columns if statements_in(table.headings[at]).get("form") == "upfront"]
    upfronts = (
        [] if draft.override("upfront") else [*filter(table.holds_numbers, upfronts)] or ([] if prices else upfronts)
    )
    spread_columns = [column for column in spread_columns if not _goes_with(draft, column, prices + upfronts)]
    if not (spread_columns or prices or upfronts) and options.quoted_as:
        spread_columns = list(draft.candidates("price"))
    # Beside another spread, a running spread is the coupon.
    running = [at for at in spread_columns if draft.words(at) & RUNNING and table.holds(at, is_standard_coupon)]
    if len(running) < len(spread_columns):
        draft.prefer("coupon", running)
        spread_columns = [column for column in spread_columns if column not in running]
    spreads = sources(draft, "spread", spread_columns)
    cash_form, cash_columns = ("upfront", upfronts) if upfronts else ("price", prices)
    five_year = [column for column in cash_columns if months_in(table.headings[column]) in (None, 60)]
    cash = next(iter(sources(draft, cash_form, five_year, strict=not spreads)), None)
    is_any_form = spreads and not cash and is_open(table.headings[spreads[0].column])
    if is_any_form and (form := options.quoted_as or _open_form(draft, spreads[0].column)) != "spread":
        spreads, cash = [], spreads[0]._replace(form=form)
    is_bare_price = cash and not spreads and cash.form == "price" and not (options.quoted_as or _has_coupon(draft))
    if cash and is_bare_price and draft.words(cash.column) & {"last", "px"}:
        cause = f"A terminal's last price can be a spread, so {table.label(cash.column)} could hold spreads or prices"
        raise doubt("quoted_as", f"{cause}. Set `quoted_as`, and for prices `coupon_bp`", ("spread", "price"))
    is_five_year = (cash and cash.months in (None, 60)) or (spreads and spreads[0].months in (None, 60))
    if not is_five_year and (cash or cash_columns or (spreads and options.tenors != "all")):
        role, others = ("spread", ". To take the others as curves, set `tenors` to all") if spreads else (cash_form, "")
        raise draft.which_column(role, f"No column holds five-year {role}s{others}")
    if options.tenors != "all":
        return [source for source in spreads[:1] if source.months in (None, 60)], cash
    # Where there are columns 1D, 1W or 1M, those up to 1Y are changes over that time, as a screen shows them.
    shortest = 24 if any(heading.upper() in ("1D", "1W", "1M", "YTD", "MTD") for heading in table.headings) else 6
    return [source for source in spreads if source.months in (None, *range(shortest, 361, 3))], cash


def _named_levels(draft: Draft) -> tuple[list[Source], Source | None]:
    """A column that the user named is taken alone, and beside it a running spread matters only as the coupon."""
    roles = draft.roles
    cash = next((Source(form, None, {UNSIDED: roles[form]}) for form in ("upfront", "price") if form in roles), None)
    if "spread" not in roles:
        draft.prefer("coupon", [at for at in draft.candidates("spread") if draft.words(at) & RUNNING])
        return [], cash
    if (form := draft.options.quoted_as or "spread") != "spread":
        return [], Source(form, None, {UNSIDED: roles["spread"]})
    months = months_in(draft.table.headings[roles["spread"]]) if draft.options.tenors == "all" else None
    return [Source("spread", months, {UNSIDED: roles["spread"]})], cash


def is_open(heading: str) -> bool:
    """Whether the heading leaves the form open, as `Mid` and `PX_LAST` do."""
    return form_in(heading) in (None, "price") and unit_in(heading) != "bp"


def _is_headed_price(heading: str) -> bool:
    return form_in(heading) == "price" and unit_in(heading) != "bp"


def _has_coupon(draft: Draft) -> bool:
    return "coupon" in draft.roles or draft.options.coupon_bp is not None


def _sizes(draft: Draft, column: int) -> list[float]:
    rows = [row for row in draft.table.body[:2_000] if row[0] != "" or row is not draft.table.body[-1]]
    rows = [row for row in rows if not any(map(TOTAL.fullmatch, row.filled[:2]))] or list(draft.table.body[:1])
    return [float(size) for row in rows if (size := units.size_in(draft, column, row)) is not None]


def _may_be_prices(draft: Draft, column: int) -> bool:
    """A terminal calls a CDS's spread its last price, so the numbers have a say."""
    if not (sizes := _sizes(draft, column)) or draft.options.quoted_as == "price":
        return True
    middle, is_terminal = median(sizes), bool(draft.words(column) & {"last", "px"})
    if not is_terminal and _has_coupon(draft) and 2 < median_low(sizes) <= 125:
        return True  # a stray price is then a fault, and not a sign of spreads
    if not is_terminal and 4 * sum(85 <= size <= 125 for size in sizes) >= 3 * len(sizes):
        return True  # spreads never gather so, whatever a few stray cells hold
    lowest_middle = 70 if is_terminal and len(sizes) >= 5 else 2
    return max(sizes) <= _HIGHEST_PRICE and (middle >= lowest_middle or (0.3 <= middle <= max(sizes) <= 1.5))


def _goes_with(draft: Draft, column: int, cash_columns: list[int]) -> bool:
    """Whether the column is one of these, or a bare `Bid` or `Ask` with nearly the same numbers as one."""
    mine = _sizes(draft, column) if cash_columns and is_open(draft.table.headings[column]) else []
    others = (sizes for other in cash_columns if mine and len(sizes := _sizes(draft, other)) == len(mine))
    return column in cash_columns or any(all(abs(a - b) <= 2 for a, b in zip(mine, x, strict=True)) for x in others)


def _open_form(draft: Draft, column: int) -> str:
    """Such a column holds spreads, unless a remark, a coupon or numbers that gather near par put that in doubt."""
    sizes, coupon, table, is_typed = (
        _sizes(draft, column),
        draft.roles.get("coupon"),
        draft.table,
        form_column(draft) is not None,
    )
    cause = f"The numbers in {table.label(column)} could be"
    if statements_in(table.headings[column]).get("form") == "upfront":
        raise doubt("quoted_as", f"{cause} points upfront, or spreads. Set `quoted_as`", ("upfront", "spread"))
    for row in table.body if draft.remarks.speak_of("form") and not is_typed else ():
        forms = {remark.says["form"] for remark in draft.remarks.on("form", row)} if is_number(row[column]) else ()
        if "upfront" in forms or ("price" in forms and _may_be_prices(draft, column) and median(sizes) >= 60):
            raise draft.ask(
                "form",
                row,
                f"so {table.label(column)} may not hold spreads",
                "quoted_as",
                ("upfront", "price", "spread"),
            )
    words, is_near_par = draft.words(column), len(sizes) > 5 and all(90 <= size <= 112 for size in sizes)
    if ("px" in words and is_near_par) or (words == {"px"} and max(sizes, default=0) <= 125):
        raise doubt("quoted_as", f"{cause} prices. Set `quoted_as`", ("price", "spread"))
    if coupon is None or not table.holds(coupon, is_standard_coupon) or not sizes or is_typed:
        return "spread"
    # A name that trades at 500 bp running seldom has a spread as low as a price.
    is_wide = any(size_of(row[coupon]) in (500, 5, Decimal("0.05")) for row in table.body)
    is_like_cash = min(sizes) < 0 or (max(sizes) <= 125 and (is_wide or median(sizes) >= 85))
    if is_like_cash and not table.holds(column, lambda cell: str(cell)[-1].isalpha()):
        raise doubt(
            "quoted_as", f"{cause} spreads, prices or upfronts. Set `quoted_as`", ("spread", "price", "upfront")
        )
    return "spread"
