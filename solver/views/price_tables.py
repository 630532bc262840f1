"""The tables of prices, risk and fits."""

from collections.abc import Iterator, Sequence

from solver.schema import CalibrationResult, PricingResult, RiskResult
from solver.schema.model import Jump
from solver.schema.printing import plus_minus, span
from solver.views.records import Record, Records
from solver.views.tables import TRANCHE, Block, Column, Table, estimate, number, words, yes_no

ERRORS = "Each ± is a root-mean-square error, bias included."
NAMES_SHOWN = 10
_IN_BP = 1e4
MEASURES = {
    "cs01": ("CS01", _IN_BP),
    "delta": ("Delta", 1),
    "correlation01": ("Correlation01", _IN_BP),
    "recovery01": ("Recovery01", _IN_BP),
    "rate01": ("Rate01", _IN_BP),
    "jump01": ("Jump01", _IN_BP),
}


def of_result(result: PricingResult, records: Records) -> Iterator[Block]:
    tranches = records["tranches"]
    yield from _setting(result)
    yield from of_prices("Prices for the protection buyer, with the coupon and the par spread in bp", tranches)
    yield _settlement(tranches)
    if isinstance(result, RiskResult):
        yield from _risk(tranches)
        yield from _names_risk(records["names"], len(result.portfolio.x0))
    if isinstance(result, CalibrationResult):
        yield from _calibration(result, [tranche for tranche in tranches if tranche["misfit"] is not None])
        yield of_parameters(records["parameters"])


def _setting(result: PricingResult) -> Iterator[str]:
    settings, schedule = result.settings, result.schedule
    pool = f"Finite pool of {settings.pool_size} names" if settings.pool == "finite" else "Large-pool limit"
    maturity = schedule.maturity or f"{schedule.times[-1]:g} years"
    monitoring = "continuously" if settings.monitoring == "continuous" else "on payment dates"
    by_name = ", name by name" if settings.by_name else ""
    yield f"{pool}{by_name}, {settings.legs} legs to {maturity}, defaults monitored {monitoring}."
    scaled = f", spreads scaled by {factor:.4f}" if (factor := result.portfolio.basis_factor) else ""
    basis = f", basis {settings.basis:.4f}" if settings.basis != 1 else ""
    yield f"ρ = {settings.rho:.4g}, μ = {settings.mu:.4g}{scaled}{basis}. {ERRORS}"
    if settings.jumps:
        yield f"Jumps: {'; '.join(map(_jump, settings.jumps))}."


def _jump(jump: Jump) -> str:
    shape = f" and shape {jump.shape}" if jump.shape > 1 else ""
    return f"{jump.intensity:.4g} a year, of mean size {jump.mean_size:.4g}{shape}"


def of_prices(title: str, tranches: Sequence[Record]) -> Iterator[Table]:
    """In two tables, which fit 80 columns."""
    prices = (estimate("Par spread", "par_spread_bp"), estimate("Upfront (%)", "upfront", 100))
    yield Table(title, (TRANCHE, number("Coupon", "coupon_bp", "g"), *prices), tranches)
    legs = (estimate("Protection (%)", "protection_leg", 100), estimate("Annuity", "annuity"))
    yield Table("Legs", (TRANCHE, *legs), tranches, is_detail=True)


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
    return Table("Settlement", columns, settled, is_detail=True)


def _risk(tranches: Sequence[Record]) -> Iterator[Table]:
    if not any(tranche[name] is not None for tranche in tranches for name in MEASURES):
        return
    per_unit = (estimate(heading, name, scale) for name, (heading, scale) in MEASURES.items())
    yield Table("Risk: changes in upfront, in bp of tranche notional; delta is a ratio", (TRANCHE, *per_unit), tranches)
    amounts = (estimate(heading, name, per="amount_remaining_notional") for name, (heading, _) in MEASURES.items())
    with_notional = [tranche for tranche in tranches if "amount_upfront" in tranche]
    title = "Risk in currency; delta is the index notional that hedges"
    yield Table(title, (TRANCHE, *amounts), with_notional, is_detail=True)


def _names_risk(records: Sequence[Record], count: int) -> Iterator[Table]:
    """The records run through the names once for each tranche. Here a name is a row, and a tranche a column."""
    if "attach" not in records[0]:
        return
    names = [{"name": records[at]["name"], "in": records[at::count]} for at in range(count)]

    def columns(key: str, scale: float) -> Iterator[Column]:
        def column(at: int, tranche: Record) -> Column:
            cell = estimate("", key, scale).cell
            return Column(span(tranche["attach"], tranche["detach"]), lambda name: cell(name["in"][at]))

        yield words("Name", "name")
        yield from (column(at, tranche) for at, tranche in enumerate(names[0]["in"]))

    def having(key: str) -> list[Record]:
        return [name for name in names if any(each[key] is not None for each in name["in"])]

    ranked = sorted(having("cs01"), key=lambda name: -sum(abs(each["cs01"] or 0) for each in name["in"]))
    title = f"Names' CS01, in bp, ranked by their sum{largest_of(count)}"
    yield Table(title, list(columns("cs01", _IN_BP)), ranked[:NAMES_SHOWN], is_detail=True)
    title = "Jump to default, in % of tranche notional"
    yield Table(title, list(columns("jump_to_default", 100)), having("jump_to_default"), is_detail=True)


def largest_of(count: int) -> str:
    return f": the largest {NAMES_SHOWN} of {count} (the table `names` has all)" if count > NAMES_SHOWN else ""


def _calibration(result: CalibrationResult, quoted: Sequence[Record]) -> Iterator[Table]:
    yield of_fit("Best fit", result, quoted)
    if any(tranche.implied_rho is not None or tranche.base_rho is not None for tranche in result.tranches):
        columns = (TRANCHE, Column("Implied ρ", _implied), estimate("Base ρ", "base_rho", error="base_rho_error"))
        yield Table("The correlations that single quotes imply", columns, quoted)


def _implied(tranche: Record) -> str:
    roots = (estimate("", f"implied_rho_{n}", error=f"implied_rho_error_{n}").cell(tranche) for n in (1, 2))
    return " or ".join(filter(None, roots)) or "none"


def of_fit(name: str, result: CalibrationResult, quoted: Sequence[Record]) -> Table:
    """Model against market."""
    model, fit = result.model, result.fit
    fitted = f"ρ = {plus_minus(model.rho, fit.rho_error)}"
    if model.volatility is not None and fit.volatility_error is not None:
        fitted += f", volatility = {plus_minus(model.volatility, fit.volatility_error)}"
    if model.jumps:
        fitted += " and jumps"
    columns = (
        TRANCHE,
        Column("Market", _market),
        Column("Model", _model),
        estimate("Model less quote (%)", "misfit", 100, "misfit_error"),
        number("Allowed (%)", "width", ".3f", 100),
        yes_no("Met", "within_bid_ask"),
    )
    return Table(f"{name}: {fitted}, with a root-mean-square misfit of {fit.rms_misfit:.3%}", columns, quoted)


def _quoted_as(tranche: Record) -> tuple[str, float, str]:
    return ("upfront", 100, "%") if tranche.get("quote_upfront") is not None else ("spread_bp", 1, " bp")


def _market(tranche: Record) -> str | None:
    form, scale, unit = _quoted_as(tranche)
    sides = [tranche[key] for key in (f"quote_{form}_bid", f"quote_{form}_ask") if key in tranche]
    if tranche.get(f"quote_{form}") is None:
        return None
    return "/".join(f"{side * scale:,.6g}" for side in sides or [tranche[f"quote_{form}"]]) + unit


def _model(tranche: Record) -> str | None:
    form, scale, unit = _quoted_as(tranche)
    value = tranche["upfront" if form == "upfront" else "par_spread_bp"]
    return None if value is None or _market(tranche) is None else f"{value * scale:z,.2f}{unit}"


def of_parameters(parameters: Sequence[Record]) -> Table:
    figures = (estimate("Fitted", "value", error="error"), number("From", "low", ".3g"), number("To", "high", ".3g"))
    columns = (words("Parameter", "name"), words("Maturity", "maturity"), *figures)
    return Table("Parameters, and the range that the quotes leave each", columns, parameters, is_detail=True)


def of_levels(result: PricingResult, records: Records) -> Iterator[Block]:
    counts = {"Level": "level", "Nodes": "nodes", "Steps": "steps", "Samples N_l": "samples"}
    columns = (
        Column("Tranche", lambda level: "" if level["level"] else TRANCHE.cell(level), is_words=True),
        *(number(heading, key) for heading, key in counts.items()),
        number("Mean", "mean", ".3e"),
        number("Variance V_l", "variance", ".3e"),
        number("Kurtosis", "kurtosis", ",.1f"),
    )
    yield Table("Levels: corrections to the protection leg", columns, records["levels"])
    rates = result.rates
    orders = f"alpha {rates.alpha:.2f}, beta {rates.beta:.2f}, gamma {rates.gamma:.2f}"
    yield f"Orders: {orders}. Work: {result.work:.3g} node-steps."
