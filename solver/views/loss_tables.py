"""The table and the plot of a loss distribution."""

from collections.abc import Iterator, Sequence

from solver.schema.report import Heading, Plot, Series
from solver.schema.results import LossDistribution
from solver.views.records import Record
from solver.views.tables import Block, Table, estimate, words

_STRIKES_SHOWN = (0, 1, 2, 3, 5, 7, 10, 15, 20, 30)  # in percent
_DATES_SHOWN = 4
_LEAST_CHANCE = 1e-4
_LEAST_ERROR = 1e-5  # that the table shows, or its columns would be very wide


def of_distribution(periods: Sequence[LossDistribution] | None, whose: str | None = None) -> Iterator[Block]:
    if not periods:
        return
    shown, of_pool = _spread_out(periods), f": {whose}" if whose else ""
    rows: list[Record] = []
    for at, strike in enumerate(periods[0].strikes):
        if round(100 * strike, 8) in _STRIKES_SHOWN:
            rows.append({"strike": f"Above {100 * strike:g}%"})
            for column, period in enumerate(shown):
                chance = period.exceeded[at]
                rows[-1] |= {
                    f"{column}": chance.value,
                    f"{column}_rmse": chance.rmse and max(chance.rmse, _LEAST_ERROR),
                }
    columns = (estimate(_date(period), f"{column}", 100) for column, period in enumerate(shown))
    yield Heading(title=f"Loss distribution{of_pool}")
    note = "the chance, in %, of such a loss in the pool by each date"
    yield Table(f"Loss distribution{of_pool}", (words("Loss", "strike"), *columns), rows, note=note)
    yield exceedance(periods, whose)


def exceedance(periods: Sequence[LossDistribution], whose: str | None = None) -> Plot:
    """On a logarithmic axis, as far as each chance stands clear of its error."""
    series = [
        Series(
            name=_date(period),
            points=[
                (100 * strike, 100 * chance.value)
                for strike, chance in zip(period.strikes, period.exceeded, strict=True)
                if chance.value > max(_LEAST_CHANCE, 2 * chance.rmse)
            ],
            style="line",
        )
        for period in _spread_out(periods)
    ]
    title = f"Chance of a greater loss (%){f': {whose}' if whose else ''}"
    drawn = [each for each in series if each.points]
    return Plot(title=title, x_title="The pool's loss (%)", is_logarithmic=True, series=drawn)


def _spread_out(periods: Sequence[LossDistribution]) -> list[LossDistribution]:
    """A few at even steps, ending with the last."""
    places = {-(-len(periods) * step // _DATES_SHOWN) - 1 for step in range(1, _DATES_SHOWN + 1)}
    return [periods[at] for at in sorted(places)]


def _date(period: LossDistribution) -> str:
    return f"{period.payment_date:%b %Y}" if period.payment_date else f"{period.time:.3g} years"
