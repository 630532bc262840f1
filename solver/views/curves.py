"""The plots that are lines over one axis. The page and Matplotlib both draw them."""

from collections.abc import Iterator, Sequence
from typing import Literal

from solver.schema import PricingResult
from solver.schema.printing import span
from solver.schema.report import Plot, Series
from solver.schema.results import ExpectationResult
from solver.views.records import Record


def tranche_losses(result: PricingResult) -> Plot:
    series = [
        Series(name=span(each.attach, each.detach), points=_over_time(result, each.expected_loss), style="line")
        for each in result.tranches
    ]
    return Plot(title="Expected loss (% of the tranche)", x_title="Years", series=series)


def pool_loss(result: PricingResult) -> Plot:
    series = [
        Series(name="Simulated", points=_over_time(result, result.portfolio.expected_loss), style="dots"),
        Series(name="Closed form", points=_over_time(result, result.portfolio.exact_expected_loss), style="line"),
    ]
    return Plot(title="Expected loss (% of the pool)", x_title="Years", series=series)


def _over_time(result: PricingResult, losses: Sequence[float]) -> list[tuple[float, float]]:
    return [(0, 0), *((time, 100 * loss) for time, loss in zip(result.schedule.times, losses, strict=True))]


def base_correlations(quotes: Sequence[Record], whose: str | None = None) -> Iterator[Plot]:
    """By strike, for each maturity. There is no plot where no quote has one."""
    kinds: tuple[tuple[str, str, Literal["dots", "both"]], ...] = (
        ("copula_base_correlation", "Copula", "both"),
        ("quote_dealer_base_correlation", "Dealer's", "dots"),
        ("base_rho", "Our model's base ρ, not the copula's", "both"),
    )
    maturities = list(dict.fromkeys(quote.get("maturity") for quote in quotes))
    series = []
    for maturity in maturities:
        own = [quote for quote in quotes if quote.get("maturity") == maturity]
        for key, name, style in kinds:
            if points := sorted((100 * each["detach"], 100 * each[key]) for each in own if each.get(key) is not None):
                dated = f"{name}, {maturity:%b %Y}" if len(maturities) > 1 else name
                series.append(Series(name=dated, points=points, style=style))
    if series:
        strikes = sorted({round(x, 6) for each in series for x, _ in each.points})
        title = f"Base correlation (%){f': {whose}' if whose else ''}"
        yield Plot(title=title, x_title="Strike: the detachment (%)", x_ticks=strikes, series=series)


def by_level(result: PricingResult | ExpectationResult) -> Iterator[Plot]:
    levels = result.levels

    def plot(title: str, sizes: dict[str, list[float]]) -> Plot:
        # A logarithmic axis has no place for 0.
        series = [
            Series(name=name, points=[(at, abs(size)) for at, size in enumerate(own) if size])
            for name, own in sizes.items()
        ]
        ticks = [float(level.level) for level in levels]
        return Plot(title=title, x_title="Level", x_ticks=ticks, is_logarithmic=True, series=series)

    if isinstance(result, PricingResult):
        spans = list(enumerate(span(each.attach, each.detach) for each in result.tranches))
    else:
        spans = [(at, f"Row {at}") for at in range(len(result.values))]
    yield plot("Variance", {name: [level.variance[at] for level in levels] for at, name in spans})
    yield plot("Size of the mean", {name: [level.mean[at] for level in levels] for at, name in spans})
    yield plot("Samples", {"Samples": [level.samples for level in levels]})
