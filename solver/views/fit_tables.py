"""The tables of a fit: the model against the market, the dealers' figures, and the parameters."""

from collections.abc import Iterator, Sequence

from solver.schema import CalibrationResult
from solver.schema.printing import plus_minus
from solver.views import curves
from solver.views.records import BASE_RHO_IS_OURS, Record
from solver.views.tables import TRANCHE, Block, Column, Rank, Table, estimate, number, words, yes_no

NOTED_IN_TABLES = ("no_base_rho", "no_implied_rho")
"""Warnings that only explain a blank in the table of implied correlations, and so stand there."""


def of_fit(title: str, result: CalibrationResult, quoted: Sequence[Record], at: int | None = None) -> Table:
    columns = (
        TRANCHE,
        Column("Market", _market),
        Column("Model", _model),
        estimate("Model less quote (%)", "misfit", 100, "misfit_error"),
        number("Allowed (%)", "width", ".3f", 100),
        yes_no("Met", "within_bid_ask"),
    )
    misses = sum(quote["within_bid_ask"] is False for quote in quoted)
    verdict = f"misses {misses} of {len(quoted)} quotes" if misses else "fits every quote"
    has_widths = all(quote["width"] for quote in quoted)  # the first release stored none
    return Table(
        title,
        columns,
        quoted,
        note=f"{_fitted(result)}, with a root-mean-square misfit of {result.fit.rms_misfit:.3%}",
        drawing="gauge" if has_widths else None,
        extent=(lambda quote: (0, quote["misfit"] / quote["width"])) if has_widths else None,
        verdict=(verdict, not misses) if has_widths else None,
        fit=at,
    )


def _fitted(result: CalibrationResult) -> str:
    model, fit = result.model, result.fit
    if fit.relative_entropy is not None:
        return (
            f"the joint model, at a basis of {model.basis:.4f} and a relative entropy of {fit.relative_entropy:.2f} "
            f"(names' spreads are met within {fit.name_misfit or 0:.1%})"
        )
    fitted = f"ρ = {plus_minus(model.rho, fit.rho_error)}"
    if model.volatility is not None and fit.volatility_error is not None:
        fitted += f", volatility = {plus_minus(model.volatility, fit.volatility_error)}"
    if model.jumps:
        are_fitted = any(parameter.name.startswith("jumps") for parameter in fit.parameters)
        fitted += " and jumps" if are_fitted else " (the jumps were not fitted)"
    return fitted


def in_prices(quote: Record) -> Record:
    """A price is 100 less the upfront, so its misfit has the other sign."""
    if quote.get("quote_spread_bp") is not None or quote["misfit"] is None:
        return quote
    return quote | {"in_prices": True, "misfit": -quote["misfit"]}


def _market(tranche: Record) -> str | None:
    for form, scale, unit in ("upfront", 100, "%"), ("spread_bp", 1, " bp"), ("base_correlation", 100, "% base"):
        if (mid := tranche.get(f"quote_{form}")) is not None:
            sides = [tranche[key] for key in (f"quote_{form}_bid", f"quote_{form}_ask") if key in tranche] or [mid]
            if form == "upfront" and tranche.get("in_prices"):
                return "price " + "/".join(f"{100 * (1 - side):.6g}" for side in reversed(sides))
            return "/".join(f"{side * scale:,.6g}" for side in sides) + unit
    return None


def _model(tranche: Record) -> str | None:
    if _market(tranche) is None:
        return None
    if tranche.get("quote_spread_bp") is not None:
        return None if tranche["par_spread_bp"] is None else f"{tranche['par_spread_bp']:z,.2f} bp"
    upfront = 100 * tranche["upfront"]
    return f"{100 - upfront:.2f}" if tranche.get("in_prices") else f"{upfront:z,.2f}%"


def of_dealers(quoted: Sequence[Record], recovery: str | None = None) -> Iterator[Block]:
    """The copula's figures, beside those of a dealer's run where the quotes have them."""
    figures = ("copula_base_correlation", "copula_delta", "quote_dealer_base_correlation", "quote_dealer_delta")
    rows = [quote for quote in quoted if any(quote.get(key) is not None for key in figures)]
    is_dated = len({quote.get("maturity") for quote in rows}) > 1
    columns = (
        TRANCHE,
        *([words("Maturity", "maturity")] if is_dated else []),
        *_converted(rows),
        number("Base correlation (%)", "copula_base_correlation", ".2f", 100),
        number("Dealer's (%)", "quote_dealer_base_correlation", ".2f", 100),
        number("Delta", "copula_delta", "z.2f"),
        number("Dealer's delta", "quote_dealer_delta", "z.2f"),
    )
    note = f"Gaussian, with {recovery} recovery" if recovery else "Gaussian"
    yield Table("The dealers' copula", columns, rows, note=note)
    yield from curves.base_correlations(quoted)


def _converted(quoted: Sequence[Record]) -> Iterator[Column]:
    """The prices that stand for quotes which were given as base correlations."""
    if any(quote.get("quote_base_correlation") is not None for quote in quoted):
        yield number("Upfront (%)", "copula_upfront", "z.3f", 100)
        yield number("Par spread (bp)", "copula_par_spread_bp", ",.2f")


def of_implied(result: CalibrationResult, quoted: Sequence[Record]) -> Iterator[Table]:
    if any(tranche.implied_rho is not None or tranche.base_rho is not None for tranche in result.tranches):
        base = estimate("Our base ρ", "base_rho", error="base_rho_error")
        blanks = (warning.message for warning in result.warnings if warning.code in NOTED_IN_TABLES)
        note = " ".join([f"these are {BASE_RHO_IS_OURS}.", *blanks])
        columns = (TRANCHE, Column("Our implied ρ", _implied), base)
        yield Table("The correlations that single quotes imply", columns, quoted, note=note, rank=Rank.DETAIL)


def _implied(tranche: Record) -> str:
    roots = (estimate("", f"implied_rho_{n}", error=f"implied_rho_error_{n}").cell(tranche) for n in (1, 2))
    return " or ".join(filter(None, roots)) or "none"


def of_parameters(parameters: Sequence[Record]) -> Table:
    figures = (estimate("Fitted", "value", error="error"), number("From", "low", ".3g"), number("To", "high", ".3g"))
    columns = (words("Parameter", "name"), words("Maturity", "maturity"), *figures)
    return Table("Parameters", columns, parameters, note="with the range that the quotes leave each", rank=Rank.DETAIL)
