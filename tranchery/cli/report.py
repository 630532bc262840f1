"""A result as tables to read."""

from collections.abc import Iterator, Sequence

from solver.schema import CalibrationResult, PricingResult, RiskResult
from solver.schema.results import CalibratedTranche, TranchePrice, TrancheResult
from tranchery.cli.figures import ABSENT, plus_minus, span, with_error
from tranchery.cli.terminal import say, show_table

_BP = 1e4
_NAMES_SHOWN = 10
_MEASURES = {
    "cs01": ("CS01", _BP),
    "delta": ("Delta", 1),
    "correlation01": ("Correlation01", _BP),
    "recovery01": ("Recovery01", _BP),
    "rate01": ("Rate01", _BP),
}


def show_result(result: PricingResult, labels: Sequence[str], with_levels: bool) -> None:
    """`labels` has an entry for each name."""
    _show_setting(result)
    show_prices("Prices for the protection buyer, with the coupon and the par spread in bp", result.tranches)
    _show_settlement(result.tranches)
    if isinstance(result, RiskResult):
        _show_risk(result)
        _show_names_risk(result, labels)
    if isinstance(result, CalibrationResult):
        _show_fit(result)
    if with_levels:
        _show_levels(result)


def _show_setting(result: PricingResult) -> None:
    settings, schedule = result.settings, result.schedule
    pool = f"Finite pool of {settings.pool_size} names" if settings.pool == "finite" else "Large-pool limit"
    maturity = schedule.maturity or f"{schedule.times[-1]:g} years"
    monitoring = "continuously" if settings.monitoring == "continuous" else "on payment dates"
    say(f"{pool}, {settings.legs} legs to {maturity}, defaults monitored {monitoring}.")
    basis = f", spreads scaled by {factor:.4f}" if (factor := result.portfolio.basis_factor) else ""
    say(f"ρ = {settings.rho:.4g}, μ = {settings.mu:.4g}{basis}. Each ± is a root-mean-square error, bias included.")


def show_prices(title: str, tranches: Sequence[TranchePrice]) -> None:
    """In two tables, which fit 80 columns."""
    prices = ((span(t), f"{t.coupon_bp:g}", with_error(t.par_spread_bp), with_error(t.upfront, 100)) for t in tranches)
    show_table(title, ("Tranche", "Coupon", "Par spread", "Upfront (%)"), prices)
    legs = ((span(t), with_error(t.protection_leg, 100), with_error(t.annuity)) for t in tranches)
    show_table("Legs", ("Tranche", "Protection (%)", "Annuity"), legs)


def _show_settlement(tranches: Sequence[TrancheResult]) -> None:
    if rows := [_settlement(tranche) for tranche in tranches if tranche.amounts or tranche.cash is not None]:
        show_table("Settlement", ("Tranche", "Notional", "Upfront", "Accrued", "Cash"), rows)


def _settlement(tranche: TrancheResult) -> tuple[str, ...]:
    """In currency where the tranche has a notional, and otherwise per 100."""
    figures, scale = tranche.amounts or tranche, 1 if tranche.amounts else 100
    return (
        span(tranche),
        f"{tranche.amounts.remaining_notional:,.0f}" if tranche.amounts else "per 100",
        with_error(figures.upfront, scale),
        ABSENT if figures.accrued is None else f"{figures.accrued * scale:,.{2 if tranche.amounts else 4}f}",
        ABSENT if figures.cash is None else plus_minus(figures.cash * scale, figures.upfront.rmse * scale),
    )


def _show_risk(result: RiskResult) -> None:
    measures = [name for name in _MEASURES if any(getattr(tranche.risk, name) for tranche in result.tranches)]
    rows = (
        (span(tranche), *(with_error(getattr(tranche.risk, name), _MEASURES[name][1]) for name in measures))
        for tranche in result.tranches
    )
    if measures:
        headings = ("Tranche", *(_MEASURES[name][0] for name in measures))
        show_table("Risk: changes in upfront, in bp of tranche notional; delta is a ratio", headings, rows)
        in_currency = [
            (span(tranche), *(with_error(getattr(tranche.risk, name), amounts.remaining_notional) for name in measures))
            for tranche in result.tranches
            if (amounts := tranche.amounts)
        ]
        if in_currency:
            show_table("Risk in currency; delta is the index notional that hedges", headings, in_currency)


def _show_names_risk(result: RiskResult, labels: Sequence[str]) -> None:
    headings = ("Name", *map(span, result.tranches))
    cs01s = [tranche.risk.name_cs01 or [] for tranche in result.tranches]
    if count := max(map(len, cs01s)):
        largest = sorted(range(count), key=lambda name: -sum(abs(each[name].value) for each in cs01s if each))
        rows = (
            (labels[name], *(with_error(each[name] if each else None, _BP) for each in cs01s))
            for name in largest[:_NAMES_SHOWN]
        )
        rest = f": the largest {_NAMES_SHOWN} of {count} (--csv --table names has all)" if count > _NAMES_SHOWN else ""
        show_table(f"Names' CS01, in bp, ranked by their sum{rest}", headings, rows)
    jumps = [{jump.index: jump for jump in tranche.risk.jump_to_default or []} for tranche in result.tranches]
    if names := dict.fromkeys(name for each in jumps for name in each):
        rows = ((labels[name], *(with_error(each.get(name), 100) for each in jumps)) for name in names)
        show_table("Jump to default, in % of tranche notional", headings, rows)


def _show_fit(result: CalibrationResult) -> None:
    model, fit = result.model, result.fit
    fitted = f"ρ = {plus_minus(model.rho, fit.rho_error)}"
    if model.volatility is not None and fit.volatility_error is not None:
        fitted += f", volatility = {plus_minus(model.volatility, fit.volatility_error)}"
    rows = (
        (
            span(tranche),
            plus_minus(100 * tranche.misfit, 100 * (tranche.misfit_error or 0)),
            _implied(tranche),
            ABSENT if tranche.base_rho is None else plus_minus(tranche.base_rho, tranche.base_rho_error or 0),
        )
        for tranche in result.tranches
        if tranche.misfit is not None
    )
    headings = ("Tranche", "Model less quote (%)", "Implied ρ", "Base ρ")
    show_table(f"Best fit: {fitted}, with a root-mean-square misfit of {fit.rms_misfit:.3%}", headings, rows)


def _implied(tranche: CalibratedTranche) -> str:
    if tranche.implied_rho is None:
        return ABSENT
    return " or ".join(map(plus_minus, tranche.implied_rho, tranche.implied_rho_error or [])) or "none"


def _show_levels(result: PricingResult) -> None:
    headings = ("Tranche", "Level", "Nodes", "Steps", "Samples N_l", "Mean", "Variance V_l", "Kurtosis")
    show_table("Levels: corrections to the protection leg", headings, _level_rows(result))
    rates = result.rates
    orders = f"alpha {rates.alpha:.2f}, beta {rates.beta:.2f}, gamma {rates.gamma:.2f}"
    say(f"Orders: {orders}. Work: {result.work:.3g} node-steps.")


def _level_rows(result: PricingResult) -> Iterator[tuple[str, ...]]:
    for index, tranche in enumerate(result.tranches):
        for level in result.levels:
            yield (
                span(tranche) if level is result.levels[0] else "",
                *(f"{count:,}" for count in (level.level, level.nodes, level.steps, level.samples)),
                f"{level.mean[index]:.3e}",
                f"{level.variance[index]:.3e}",
                f"{level.kurtosis[index]:,.1f}",
            )
