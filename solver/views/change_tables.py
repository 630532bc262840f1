"""The tables of a change: an explanation, and a comparison of two marks or of two pricings."""

from collections.abc import Iterator, Sequence

from solver.schema.comparison import Comparison
from solver.schema.explanation import PARTS, ExplanationResult
from solver.schema.report import Heading, Headlines
from solver.views.positions import POSITION, currencies, ids, labelled, status, terms, total_of
from solver.views.price_tables import MEASURES
from solver.views.records import Record, Records
from solver.views.tables import (
    ERRORS,
    TRANCHE,
    Block,
    Column,
    Rank,
    Table,
    amount,
    bare,
    estimate,
    in_currency,
    number,
    words,
)

_REASONS = {
    "time": "the days passing, with coupons",
    "rates": "rate curves and currencies",
    "defaults": "names that defaulted, with their payments",
    "market": "the move to the new index level",
    "names": "the rest of the change in spreads",
    "tranches": "the rest of the change in quotes: correlation",
    "trades": "new, closed and amended positions",
}
_CASH = [amount(f"Cash from {source}", f"cash_{source}") for source in ("coupons", "defaults", "trades")]


def steps(total: Record) -> list[Record]:
    """The parts of a gain and then their total, each with where its bar starts in a waterfall."""
    rows, start = [], 0.0
    for part in *PARTS, "total":
        gain = {"gain": total[part], "gain_rmse": total[f"{part}_rmse"], "start": 0 if part == "total" else start}
        rows.append({"label": part.capitalize(), "reason": _REASONS.get(part)} | gain)
        start += total[part]
    return rows


def of_explanation(result: ExplanationResult, records: Records) -> Iterator[Block]:
    label = f" ({result.label})" if result.label else ""
    yield f"From the mark of {result.date_before} to that of {result.date_after}{label}. {ERRORS}"
    positions, total = labelled(records["positions"]), total_of(records)
    *parts, whole = steps(total)
    yield Heading(title="Gain by reason")
    figures = [amount("Gain", "total"), *(column for column in _CASH if column.cell(total) != "0")]
    yield Headlines(figures=[(column.heading, column.cell(total) or "") for column in figures])
    yield Table(
        "Gain by reason",
        (words("Reason", "label"), amount("Gain", "gain")),
        parts,
        whole,
        note=f"the change in dirty value, plus the cash received{in_currency(result.currency)}",
        aside=lambda part: part["reason"],
        drawing="bars",
        extent=lambda part: (part["start"], part["start"] + part["gain"]),
    )
    yield _defaults(records["defaults"])

    yield Heading(title="Gain by position")
    which = (POSITION, *ids(positions), *status(positions, "held"), *currencies(positions, result.currency))
    felt = [bare(amount(part.capitalize(), part)) for part in PARTS if any(row[part] for row in (*positions, total))]
    note = f"the parts that are not zero, each rounded by its error{in_currency(result.currency)}"
    yield Table(
        "Gain by position", (*which, *felt, amount("Total", "total")), positions, total, note=note, aside=_terms
    )
    note = f"a payment is negative{in_currency(result.currency)}"
    yield Table("Cash received", (*which, *_CASH), positions, total, note=note, rank=Rank.DETAIL)


def _terms(position: Record) -> str:
    return f"{position['pool']}: {terms(position)}" if position["pool"] else terms(position)


def _defaults(defaults: Sequence[Record]) -> Table:
    name = Column("Name", lambda default: default["name"] or "a name without a label", is_words=True)
    columns = (name, words("Pool", "pool"), number("Recovery (%)", "recovery", ".4g", 100))
    return Table("Defaults in between", columns, defaults)


def of_comparison(comparison: Comparison, records: Records) -> Iterator[Block]:
    yield f"From the mark of {comparison.date_before} to that of {comparison.date_after}. {ERRORS}"
    yield f"The change is in clean value. It leaves out {comparison.leaves_out}."
    positions, total = labelled(records["positions"]), total_of(records)
    which = (POSITION, *ids(positions), *status(positions, "held"), *currencies(positions, comparison.currency))
    currency = in_currency(comparison.currency)

    def change(key: str) -> tuple[Column, ...]:
        sides = (bare(amount(side.capitalize(), f"{key}_{side}")) for side in ("before", "after"))
        return *sides, amount("Change", f"{key}_change")

    has_market = total["market_cs01_change"] is not None
    spread_risk = ("market CS01", "market_cs01") if has_market else ("CS01", "cs01")
    payment = amount("Default payment", "default_payment")
    changes = (("clean value", "value"), ("accrued", "accrued"), spread_risk)
    figures = [*(amount(f"Change in {title}", f"{key}_change") for title, key in changes), payment]
    yield Heading(title="Change in the book")
    yield Headlines(figures=[(column.heading, cell) for column in figures if (cell := column.cell(total))])
    note = f"for the holder{currency}" + ("; a default payment is not in the change" if payment.cell(total) else "")
    yield Table("Clean value", (*which, *change("value"), payment), positions, total, note=note, aside=_terms)
    yield _defaults(records["defaults"])
    if has_market:
        yield Table("Market CS01", (*which, *change("market_cs01")), positions, total, note=f"for the holder{currency}")
    columns = (*which, *change("cs01"), amount("Change in hedge", "index_hedge_change", "index_hedge_change_error"))
    rank, note = Rank.DETAIL if has_market else Rank.MAIN, f"with the index protection to buy against it{currency}"
    yield Table("CS01 with the model held", columns, positions, total, note=note, rank=rank)
    yield _parameters(records["parameters"], Rank.DETAIL)


def of_price_comparison(records: Records) -> Iterator[Block]:
    yield f"From one pricing to another. {ERRORS}"
    yield Heading(title="Change by tranche")
    tranches = records["tranches"]
    figures: dict[str, tuple[str, float]] = {"upfront": ("Upfront (%)", 100), "par_spread_bp": ("Par spread (bp)", 1)}
    figures |= {name: (title if scale == 1 else f"{title} (bp)", scale) for name, (title, scale) in MEASURES.items()}
    for key, (title, scale) in figures.items():
        if any(tranche.get(f"{key}_change") is not None for tranche in tranches):
            sides = (estimate(side.capitalize(), f"{key}_{side}", scale) for side in ("before", "after", "change"))
            yield Table(title, (TRANCHE, Column("Coupon (bp)", _coupons), *sides), tranches)
    yield _parameters(records["parameters"], Rank.MAIN)


def _coupons(tranche: Record) -> str:
    coupons = (tranche["coupon_bp_before"], tranche["coupon_bp"])
    return " to ".join(dict.fromkeys(f"{coupon:g}" for coupon in coupons if coupon is not None))


def _parameters(parameters: Sequence[Record], rank: Rank) -> Table:
    sides = (number("Before", "before", ".4g"), number("After", "after", ".4g"), number("Change", "change", "z.2g"))
    columns = (words("Parameter", "name"), words("Pool", "pool"), words("Maturity", "maturity"), *sides)
    return Table("Model", columns, parameters, rank=rank)
