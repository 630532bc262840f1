"""The tables of prices and risk, and of a calibration."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from solver.schema import CalibrationResult, PricingResult, RiskResult
from solver.schema.model import Jump
from solver.schema.printing import span
from solver.schema.report import Heading
from solver.schema.results import ExpectationResult, TranchePrice
from solver.views import curves, fit_tables, loss_tables
from solver.views.records import Record, Records, flat
from solver.views.tables import ERRORS, TRANCHE, Block, Column, Rank, Table, estimate, number, words

NAMES_SHOWN = 10
IN_BP = 1e4
_SPREAD_MEASURES = {
    "market_delta": ("Market delta", 1),
    "market_cs01": ("Market CS01", IN_BP),
    "delta": ("Delta", 1),
    "cs01": ("CS01", IN_BP),
}
OTHER_MEASURES = {name: (name.capitalize(), IN_BP) for name in ("correlation01", "recovery01", "rate01", "jump01")}
MEASURES = _SPREAD_MEASURES | OTHER_MEASURES
"""Each one's heading, and the factor that it is shown with."""


def of_result(result: PricingResult, records: Records, levels: bool) -> Iterator[Block]:
    tranches = records["tranches"]
    yield from _setting(result)
    if isinstance(result, CalibrationResult):
        quoted = [tranche for tranche in tranches if tranche["misfit"] is not None]
        yield Heading(title="Best fit")
        yield fit_tables.of_fit("Best fit", result, quoted)
        yield from fit_tables.of_dealers(quoted)
        yield from fit_tables.of_implied(result, quoted)
        yield fit_tables.of_parameters(records["parameters"])
    yield Heading(title="Prices")
    yield from _prices("Prices", tranches)
    if levels:
        yield _tolerances(result)
    yield _settlement(tranches)
    if isinstance(result, RiskResult):
        yield Heading(title="Risk")
        yield from _risk(tranches)
        yield from _names_risk(records["names"], len(result.portfolio.x0))
    yield from loss_tables.of_distribution(result.loss_distribution)
    if levels:
        yield from _levels(result, records, TRANCHE, "the protection leg")
    yield Heading(title="Expected loss", is_folded=type(result) is not PricingResult)
    yield curves.tranche_losses(result)
    yield curves.pool_loss(result)
    yield _periods(records["periods"])
    yield _pool_curve(result)


def _setting(result: PricingResult) -> Iterator[str]:
    settings, schedule = result.settings, result.schedule
    pool = f"Finite pool of {settings.pool_size} names" if settings.pool == "finite" else "Large-pool limit"
    maturity = schedule.maturity or f"{schedule.times[-1]:g} years"
    monitoring = "continuously" if settings.monitoring == "continuous" else "on payment dates"
    by_name = ", name by name" if settings.by_name else ""
    yield f"{pool}{by_name}, {settings.legs} legs to {maturity}, defaults monitored {monitoring}."
    scaled = f", index factor {factor:.4f}" if (factor := result.portfolio.basis_factor) else ""
    basis = f", basis {settings.basis:.4f}" if settings.basis != 1 else ""
    yield f"ρ = {settings.rho:.4g}, μ = {settings.mu:.4g}{scaled}{basis}. {ERRORS}"
    if settings.jumps:
        yield f"Jumps: {'; '.join(map(_jump, settings.jumps))}."


def _jump(jump: Jump) -> str:
    shape = f" and shape {jump.shape}" if jump.shape > 1 else ""
    return f"{jump.intensity:.4g} a year, of mean size {jump.mean_size:.4g}{shape}"


def of_estimate(tranches: Sequence[TranchePrice]) -> Iterator[Table]:
    """A job's prices before it has ended."""
    return _prices("Prices so far", [flat(tranche.model_dump()) for tranche in tranches])


def _prices(title: str, tranches: Sequence[Record]) -> Iterator[Table]:
    """In two tables, which fit 80 columns."""
    prices = (estimate("Par spread (bp)", "par_spread_bp"), estimate("Upfront (%)", "upfront", 100))
    columns = (TRANCHE, number("Coupon (bp)", "coupon_bp", "g"), *prices)
    yield Table(title, columns, tranches, note="for the protection buyer, on the remaining notional")
    legs = (estimate("Protection (%)", "protection_leg", 100), estimate("Annuity", "annuity"))
    yield Table("Legs", (TRANCHE, *legs), tranches, rank=Rank.DETAIL)


def _tolerances(result: PricingResult) -> str:
    """Says which of the two tolerances applied, as tightening the other one changes nothing."""
    absolute, relative = result.settings.abs, result.settings.rel
    in_bp, in_percent = f"{IN_BP * absolute:g} bp of tranche notional", f"{100 * relative:g}% of the leg"
    applied: dict[str, list[str]] = {}
    for tranche in result.tranches:
        is_relative = not absolute or relative * tranche.protection_leg.value > absolute
        applied.setdefault(in_percent if is_relative else in_bp, []).append(span(tranche.attach, tranche.detach))
    if len(applied) == 1:
        return f"The tolerance on each protection leg was {next(iter(applied))}."
    each = "; and ".join(f"{tolerance} for {', '.join(spans)}" for tolerance, spans in applied.items())
    return f"The tolerance on each protection leg was the looser of two: {each}."


def _settlement(tranches: Sequence[Record]) -> Table:
    """In currency where the tranche has a notional, and otherwise per 100."""

    def either(in_currency: Column, per_100: Column) -> Column:
        return Column(in_currency.heading, lambda record: in_currency.cell(record) or per_100.cell(record))

    columns = (
        TRANCHE,
        either(number("Notional", "amount_remaining_notional"), Column("", lambda _: "per 100")),
        either(estimate("Upfront", "amount_upfront"), estimate("", "upfront", 100)),
        either(number("Accrued", "amount_accrued", ",.2f"), number("", "accrued", ",.4f", 100)),
        either(estimate("Cash", "amount_cash", 1, "amount_upfront_rmse"), estimate("", "cash", 100, "upfront_rmse")),
    )
    settled = [tranche for tranche in tranches if "amount_upfront" in tranche or tranche["cash"] is not None]
    return Table("Settlement", columns, settled, note="the buyer pays what is positive", rank=Rank.DETAIL)


def _risk(tranches: Sequence[Record]) -> Iterator[Table]:
    def having(measures: dict[str, tuple[str, float]], rows: Sequence[Record] = tranches) -> list[Record]:
        return [tranche for tranche in rows if any(tranche[name] is not None for name in measures)]

    notes = {
        "Risk": "CS01s in bp of tranche notional. The market move takes the jumps along with the spreads, so hedge by "
        "the market delta; delta and CS01 hold the model still",
        "Other risk": "in bp of tranche notional, for 1 point of correlation or recovery, 1 bp of rates, 1% more jumps",
    }
    for (title, note), measures in zip(notes.items(), (_SPREAD_MEASURES, OTHER_MEASURES), strict=True):
        per_unit = (estimate(heading, name, scale) for name, (heading, scale) in measures.items())
        yield Table(title, (TRANCHE, *per_unit), having(measures), note=note)
    amounts = (estimate(heading, name, per="amount_remaining_notional") for name, (heading, _) in MEASURES.items())
    with_notional = having(MEASURES, [tranche for tranche in tranches if "amount_upfront" in tranche])
    note = "a delta is the index notional that hedges"
    yield Table("Risk in currency", (TRANCHE, *amounts), with_notional, note=note, rank=Rank.DETAIL)


def _names_risk(records: Sequence[Record], count: int) -> Iterator[Table]:
    """The records run through the names once for each tranche. Here a name is a row, and a tranche a column."""
    if "attach" not in records[0]:
        return
    names = [{"name": records[at]["name"], "in": records[at::count]} for at in range(count)]

    def columns(key: str, scale: float) -> list[Column]:
        def column(at: int, tranche: Record) -> Column:
            cell = estimate("", key, scale).cell
            return Column(span(tranche["attach"], tranche["detach"]), lambda name: cell(name["in"][at]))

        return [words("Name", "name"), *(column(at, tranche) for at, tranche in enumerate(names[0]["in"]))]

    def having(key: str) -> list[Record]:
        return [name for name in names if any(each[key] is not None for each in name["in"])]

    ranked = sorted(having("cs01"), key=lambda name: -sum(abs(each["cs01"] or 0) for each in name["in"]))
    note = "in bp of tranche notional, ranked by their sum"
    if len(ranked) > NAMES_SHOWN:
        note += f": the largest {NAMES_SHOWN} of {count:,}"
    yield Table("Names' CS01", columns("cs01", IN_BP), ranked[:NAMES_SHOWN], note=note, rank=Rank.DETAIL)
    if len(ranked) > NAMES_SHOWN:
        yield Table("All names' CS01", columns("cs01", IN_BP), ranked, rank=Rank.APPENDIX)
    note = "the buyer's gain if the name defaults now, in % of tranche notional"
    name, *gains = columns("jump_to_default", 100)
    recovery = number("Recovery (%)", "jump_to_default_recovery", "g", 100)
    jumps = [each | each["in"][0] for each in having("jump_to_default")]
    yield Table("Jump to default", (name, recovery, *gains), jumps, note=note, rank=Rank.DETAIL)


def _periods(periods: Sequence[Record]) -> Table:
    columns = (
        TRANCHE,
        Column("Payment", lambda period: str(period["payment_date"] or f"{period['time']:.2f}")),
        number("Accrual", "accrual_fraction", ".5f"),
        number("Discount", "discount_factor", ".5f"),
        estimate("Expected loss (%)", "expected_loss", 100),
        number("Outstanding (%)", "expected_notional", ".3f", 100),
        number("Protection (%)", "protection", "z.4f", 100),
        number("Annuity", "annuity", ".5f"),
    )
    return Table("Legs by period", columns, periods, rank=Rank.APPENDIX)


def _pool_curve(result: PricingResult) -> Table:
    """A point's `spread_bp` has the basis in it, which the market's quote has not."""
    basis = result.settings.basis
    points = [dict(point) | {"quoted": point.spread_bp / basis} for point in result.portfolio.curve or ()]
    columns = (
        words("Maturity", "tenor"),
        number("Market (bp)", "quoted", ".2f"),
        *([number("Times the basis (bp)", "spread_bp", ".2f")] if basis != 1 else []),
        number("Model (bp)", "model_spread_bp", ".2f"),
        number("Years", "time", ".2f"),
        number("Years on the clock", "model_time", ".2f"),
    )
    note = "the index's quotes, or else the spreads that the names give; and the model's clock, which reprices them"
    return Table("The pool's curve", columns, points, note=note, rank=Rank.APPENDIX)


def of_expectation(result: ExpectationResult, records: Records) -> Iterator[Block]:
    row = number("Row", "row")
    yield ERRORS
    yield Table("Expected values", (row, estimate("Value", "value")), records["values"])
    rank = Rank.MAIN if len(result.values) == 1 else Rank.DETAIL
    for block in _levels(result, records, row, "each value"):
        yield replace(block, rank=rank) if isinstance(block, Table) else block


def _levels(result: PricingResult | ExpectationResult, records: Records, which: Column, figure: str) -> Iterator[Block]:
    counts = {"Level": "level", "Nodes": "nodes", "Steps": "steps", "Samples N_l": "samples"}
    columns = (
        Column(which.heading, lambda level: "" if level["level"] else which.cell(level), is_words=True),
        *(number(heading, key) for heading, key in counts.items()),
        number("Mean", "mean", ".3e"),
        number("Variance V_l", "variance", ".3e"),
        number("Kurtosis", "kurtosis", ",.1f"),
    )
    yield Heading(title="Monte Carlo levels")
    yield Table("Monte Carlo levels", columns, records["levels"], note=f"corrections to {figure}")
    rates = result.rates
    orders = f"alpha {rates.alpha:.2f}, beta {rates.beta:.2f}, gamma {rates.gamma:.2f}"
    yield f"Orders: {orders}. Work: {result.work:.3g} node-steps."
    yield from curves.by_level(result)
