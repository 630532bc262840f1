"""The layout of a table of tranche quotes."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal

from tranchery_readers.contracts import CURRENCY
from tranchery_readers.indices import index_named
from tranchery_readers.infer import levels, units
from tranchery_readers.infer.draft import Draft
from tranchery_readers.infer.headings import ASK, BID, UNSIDED, months_in, side_in, unit_in, word_set
from tranchery_readers.infer.levels import RUNNING, Source, form_in
from tranchery_readers.infer.tranches import (
    POINTS,
    find_tranches,
    take_coupons,
    take_maturities,
    take_points,
    text_columns,
)
from tranchery_readers.table.cells import Row, doubt
from tranchery_readers.table.numbers import is_number, pair_in, size_of, suffix_of, sum_in

Points = Mapping[Row, tuple[Decimal, ...]]
_REFERENCE = word_set("ref reference index idx spot underlying")
_ABOUT_REFERENCE = word_set("spread level lvl price px mid bid ask offer bp bps delta main xover ig hy")
_SUFFIX_FORMS = {"bp": "spread", "%": "upfront", "pts": "upfront"}
_PRICES = (60, 125)
"""Between these, an index's level could be its price as well as its spread."""


def infer_quotes(draft: Draft) -> None:
    _choose_dealers_columns(draft)
    rows, columns = find_tranches(draft), levels.pool_columns(draft)
    found, pools = _sources(draft), levels.take_pools(draft, columns, text_columns(draft))
    points = {row: x for row, x in take_points(draft, rows).items() if x[0] or x[-1] not in (1, 100)}
    take_maturities(draft, rows)
    levels.take_day(draft, levels.date_columns(draft), *POINTS)
    for role, facet in (
        ("currency", draft.facet(levels.CURRENCIES, CURRENCY.fullmatch)),
        ("source", draft.facet(levels.SOURCES)),
    ):
        for column in facet:
            draft.take(column, role)
    remarked = take_coupons(draft, rows)
    _take_roles(draft, found, points)
    by_pool = _Pools(draft, pools, points, remarked, [at for at in columns if at is not None])
    forms = _forms(draft, found, points, by_pool)
    has_both = {"spread", "upfront"} <= set(forms.values())
    equity, unit = {row for row in points if points[row][0] == 0}, None
    for source in found:
        for column in source.sides.values():
            units.coupons_within(draft, column, rows, in_sums=True)
            for form in [source.form] if source.form != "quote" else ("spread", "upfront", "price"):
                mine = [row for row in rows if forms.get((row, column)) == form]
                # Beside upfronts, a title's bare "in percent" is about them, and "in bp" about the spreads.
                general = {"spread": ["bp"], "upfront": ["percent"]}.get(form, []) if has_both else [*units.BP_IN]
                if form == "spread":
                    unit = units.spreads(draft, column, mine, (), unit, general) or unit
                elif form == "upfront":
                    units.upfronts(draft, column, mine, equity, general)
                else:
                    units.prices(draft, column, mine)
            if source.form == "spread":
                units.coupons_within(draft, column, [x for x in rows if forms.get((x, column)) == "coupon"], False)
    _take_dealers_columns(draft)
    _take_references(draft, by_pool, {row for (row, _), form in forms.items() if form == "price"})


def _choose_dealers_columns(draft: Draft) -> None:
    def may_be_levels(column: int) -> bool:
        """An index's delta is a hedge, and a first column Index may only count the rows."""
        cells = [size_of(row[column]) for row in draft.table.body]
        counts = cells[1:] and cells in ([*range(len(cells))], [*range(1, len(cells) + 1)])
        return draft.table.holds_numbers(column) and not counts and draft.words(column) != {"index", "delta"}

    headed = filter(may_be_levels, draft.headed(_REFERENCE, _ABOUT_REFERENCE))
    draft.prefer("reference", sorted(headed, key=lambda at: side_in(draft.table.headings[at]) in (BID, ASK)))
    draft.choose("correlation", draft.table.holds_numbers, strict=False)
    draft.prefer("correlation", draft.headed({"corr", "correlation"}, {"%"}))
    draft.prefer("delta", draft.headed({"delta", "deltas", "leverage"}, {"x", "%", "dealer"}))


def _sources(draft: Draft) -> list[Source]:
    spreads, found = list(draft.candidates("spread")), []
    running = [column for column in spreads if draft.words(column) & RUNNING]
    # Beside another spread, or a column of quotes, the running spread is the coupon.
    draft.prefer("coupon", running if len(running) < len(spreads) or draft.candidates("quote") else [])
    for role in ("upfront", "price", "spread", "quote"):
        if (column := draft.roles.get(role)) is not None:
            found.append(Source(role, months_in(draft.table.headings[column]), {UNSIDED: column}))
        elif not draft.override(role):
            found += levels.sources(draft, role, draft.candidates(role))
    if not found and not _has_base_correlations(draft):
        raise draft.which_column("quote", "No column is headed Upfront, Spread, Price, Bid, Ask or the like")
    return found


def _has_base_correlations(draft: Draft) -> bool:
    """A bare Correlation may be a compound one, which is shown beside ours, but is no quote."""
    column = draft.roles.get("correlation")
    return column is not None and bool(draft.override("correlation") or "basecorr" in draft.words(column))


def _paying(draft: Draft, found: Sequence[Source], months: int | None) -> set[Row]:
    """The rows with an upfront other than 0, or a price."""
    cash = [
        at
        for x in found
        if x.form in ("upfront", "price") and months in (None, x.months or months)
        for at in x.sides.values()
    ]
    return {row for row in draft.rows if any(units.size_in(draft, at, row) for at in cash)}


def _take_roles(draft: Draft, found: Sequence[Source], points: Points) -> None:
    tenor = next((source.months for source in found if source.months), None)
    has_maturities = any({"maturity", "tenor", "description"} & {*spec["role"]} for spec in draft.specs.values())
    has_maturities = has_maturities or any(facts.get("tenor") or facts.get("maturity") for facts in draft.said.values())
    undated = [source for source in found if not source.months and not draft.words(source.column) & RUNNING]
    if tenor and has_maturities and undated:
        # The rows' own maturities hold for the columns whose headings have no tenor.
        if {source.months for source in found} != {None, 60}:
            cause = (
                f"Some quotes have a tenor in their heading, and those in {draft.table.label(undated[0].column)} not"
            )
            option = f"{undated[0].form}_column"
            raise doubt(option, f"{cause}. Write its tenor, or set `{option}` to none", ["none"])
        tenor, found = None, [source._replace(months=None) for source in found]
    for source in found:
        for column in source.sides.values():
            units.place_coupons(draft, column)
    for source in found:
        is_running = False
        if source.form == "spread" and any(other.form in ("upfront", "price") for other in found):
            paying = _paying(draft, found, source.months).difference(draft.filled(draft.roles.get("coupon")))
            beside = [
                row
                for row in draft.filled(source.column)
                if row in paying and row in points and size_of(row[source.column])
            ]
            is_fixed = all(units.is_standard_coupon(row[at]) for row in beside for at in source.sides.values())
            is_running = bool(draft.words(source.column) & RUNNING or (beside and is_fixed))
        levels.take_source(
            draft, source, "running" if is_running else source.form, source.months or (None if is_running else tenor)
        )


class _Pools:
    """Tells whether an index's level is its price or its spread."""

    def __init__(
        self,
        draft: Draft,
        pools: Mapping[Row, str | None],
        points: Points,
        remarked: Mapping[Row, float],
        columns: list[int],
    ) -> None:
        self.draft, self.pools, self.points, self.remarked = draft, pools, points, remarked
        self.columns = [
            *columns,
            *(at for at, spec in draft.specs.items() if "description" in spec["role"] and len(set(pools.values())) > 1),
        ]

    def form(self, row: Row, level: Decimal, coupon_row: Row, by_price: bool = False) -> str:
        """An index is quoted as its tranches are. Only high-yield ones, which all pay 500 bp, go by price."""
        draft, index = self.draft, index_named(self.pools.get(row) or "")
        index = (
            index.completed_by(index_named(draft.options.index or ""))
            if index
            else index_named(draft.options.index or "")
        )
        written = size_of(coupon_row[draft.roles["coupon"]]) if "coupon" in draft.roles else None
        coupon = written or draft.options.coupon_bp or self.remarked.get(coupon_row)
        if not _PRICES[0] <= level <= _PRICES[1]:
            return "spread"
        if index and index.family:
            return "price" if index.family in ("HY", "EM") else "spread"
        if by_price and coupon not in (100, 1, Decimal("0.01")):
            return "price"
        if by_price or coupon in (500, 5, Decimal("0.05")):
            cause = f"Beside these tranches, the index's level {level:f} could be its price or its spread"
            raise doubt("reference_as", f"{cause}. Set `reference_as`", ("price", "spread"))
        return "spread"


def _forms(draft: Draft, found: Sequence[Source], points: Points, pools: _Pools) -> dict[tuple[Row, int], str]:
    """What each cell of a level holds. Under a heading such as `Mid`, that goes into the layout."""
    forms, unsettled = {}, []
    for source in found:
        is_running = "running" in draft.specs[source.column]["role"]
        paying = _paying(draft, found, source.months) if source.form == "spread" else set()
        for column in source.sides.values():
            for row in draft.filled(column):
                is_coupon = row in paying and (
                    is_running or (row not in points and units.is_standard_coupon(row[column]))
                )
                if source.form == "quote":
                    unsettled.append((row, column))
                elif is_coupon or row not in paying or row not in points:
                    forms[row, column] = "coupon" if is_coupon else source.form
    quoted = {row for row, _ in forms} if len({source.months for source in found}) == 1 else set()
    cells = [(row, column) for row, column in unsettled if row not in quoted]
    return forms | (_open_forms(draft, cells, points, pools) if cells else {})


def _open_forms(
    draft: Draft, cells: Sequence[tuple[Row, int]], points: Points, pools: _Pools
) -> dict[tuple[Row, int], str]:
    """By a column of forms, the cell's suffix, its row's label, its heading, its coupon, or the option."""
    typed, coupon, label = levels.form_column(draft), draft.roles.get("coupon"), draft.roles.get("tranche")
    said = (draft.options.quoted_as or "").replace(" ", "").split(",")
    levels.take_forms(draft, typed)
    for row, form in ({} if said[0] else draft.stated("form", [row for row, _ in cells])).items():
        if form == "price":
            raise draft.ask("form", row, "so its quotes may be prices", "quoted_as", ("price", "upfront", "spread"))
    # Where only some tranches have a coupon, those are the ones that trade with an upfront.
    tranches = [(row, at) for row, at in cells if row in points]
    paying = {(row, at) for row, at in tranches if sum_in(row[at]) or (coupon is not None and size_of(row[coupon]))}
    forms, by_row, unsettled = {}, {}, []
    for row, at in cells:
        part = units.parts_of(draft, at, row[at])[0]
        suffix, labelled = (
            suffix_of(part),
            label is not None and form_in(str(row[label]).rpartition("%")[2], by_unit=True),
        )
        if form := (typed is not None and form_in(row[typed], by_unit=True)) or (
            "upfront" if sum_in(row[at]) else None
        ):
            forms[row, at] = form
        elif suffix in _SUFFIX_FORMS:
            forms[row, at] = draft.specs[at]["suffixes"].setdefault(suffix, {})["form"] = _SUFFIX_FORMS[suffix]
        elif form := labelled or (not said[0] and form_in(draft.table.headings[at], by_unit=True)):
            forms[row, at] = by_row[row] = form
        elif not said[0] and 0 < len(paying) < len(tranches):
            forms[row, at] = by_row[row] = "upfront" if (row, at) in paying else "spread"
        elif is_number(part):
            unsettled.append((row, at))
    open_points = sorted({points[row] for row, _ in unsettled if row in points})
    if (count := len(open_points)) and (not said[0] or len(said) not in (1, count)):
        choices = [",".join(["upfront"] * (count - n) + ["spread"] * n) for n in range(1, count)]
        cause = f"The quotes in {draft.table.label(unsettled[0][1])} could be upfronts, spreads or prices"
        remedy = f"Set `quoted_as` to one of these, or to a list of {count}, one for each tranche from the lowest"
        raise doubt("quoted_as", f"{cause}. {remedy}", [*choices, "upfront", "spread", "price"])
    listed = dict(zip(open_points, said * count, strict=False))
    for row, at in unsettled:
        form = listed.get(points.get(row, ())) or ("price" if "price" in said else draft.options.reference_as)
        forms[row, at] = by_row[row] = form or pools.form(row, units.size_in(draft, at, row) or Decimal(0), row)
    own = {row: form for row, form in by_row.items() if row in points}
    by = [draft.roles[role] for role in (*POINTS[::-1], "coupon") if role in draft.roles]
    draft.explain("form", own, [*by, *pools.columns] if len(set(forms.values())) > 1 else [], "quoted_as")
    draft.explain("index_form", {row: x for row, x in by_row.items() if row not in own}, pools.columns, "reference_as")
    return forms


def _take_dealers_columns(draft: Draft) -> None:
    if (first := draft.roles.get("correlation")) is not None:
        role = "base_correlation" if _has_base_correlations(draft) else "correlation"
        sides = {side_in(draft.table.headings[at]): at for at in (*reversed(draft.candidates("correlation")), first)}
        sides = (
            {x: sides[x] for x in (BID, ASK) if x in sides}
            if first in (sides.get(BID), sides.get(ASK))
            else {UNSIDED: first}
        )
        levels.take_source(draft, Source(role, None, sides), role)
        for column in sides.values():
            units.shares(draft, column, role, "base correlation")
    if "delta" in draft.roles:
        column = draft.roles["delta"]
        units.bare_numbers(draft, column, draft.rows, "delta")
        unit = "percent" if unit_in(draft.table.headings[column]) == "percent" else "units"
        draft.take(column, "delta", unit=unit)
        draft.specs[column]["suffixes"] |= {
            x[-1]: {"unit": unit} for x in draft.texts(column) if re.search(r"[0-9] ?[xX×]$", x)
        }


def _take_references(draft: Draft, pools: _Pools, priced: set[Row]) -> None:
    """The index's level that the tranches are quoted against, in a column or a remark."""
    rows, column = list(pools.points), draft.roles.get("reference")
    written: dict[Row, tuple[Decimal, str]] = {}
    if column is not None:
        if side_in(heading := draft.table.headings[column]) in (BID, ASK) and not draft.override("reference"):
            raise draft.which_column("reference", "The index's level is given by its sides. Add their mid", [column])
        draft.take(column, "reference")
        written = {
            row: (value, f"{heading} {suffix}") for row, (value, suffix) in units.numbers_in(draft, column, rows)
        }
    for row, (text, words) in (
        {} if column is not None or draft.override("reference") else draft.stated("reference", rows)
    ).items():
        low, high = (size_of(side) or Decimal(0) for side in pair_in(text) or (text, text))
        # Two numbers that are far apart are no bid and ask, but such as a date.
        for remark in draft.remarks.on("reference", row) if 0 <= high - low <= low / 20 and low else ():
            written[row], draft.slots[remark.key]["reference"] = ((low + high) / 2, words), re.sub(" ?bps?$", "", text)
            if isinstance(remark.key, tuple) and remark.key[1:]:
                draft.adopt(remark, reference=float(written[row][0]))
    by_pool, forms = defaultdict(list), dict[Row, str]()
    for row in written:
        by_pool[pools.pools.get(row)].append(row)
    for same in by_pool.values():
        level, words = written[same[0]]
        form = draft.options.reference_as or form_in(words, by_unit=True)
        if form not in ("spread", "price"):
            form = pools.form(same[0], level, max(same, key=pools.points.__getitem__), bool(priced.intersection(same)))
        forms |= dict.fromkeys(same, form)
    draft.explain("reference_as", forms, pools.columns, "reference_as")
    if column is not None:
        units.spreads(draft, column, [row for row in forms if forms[row] == "spread"], (), None, ())
