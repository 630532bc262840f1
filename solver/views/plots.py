"""A result as a few panels. Error bars are one root-mean-square error long, either way."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from textwrap import fill
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from solver.schema import CalibrationResult, MarkResult, PricingResult
from solver.schema.base import Output
from solver.schema.comparison import Comparison, PriceComparison
from solver.schema.explanation import ExplanationResult
from solver.schema.printing import plus_minus, printable, span
from solver.schema.report import Plot
from solver.schema.results import ExpectationResult
from solver.views import curves, loss_tables
from solver.views.book_tables import extreme_names
from solver.views.change_tables import steps
from solver.views.positions import labelled, total_of
from solver.views.price_tables import MEASURES
from solver.views.records import Record, Records
from solver.views.tables import in_currency, money

Panel = Callable[[Axes], None]

_MOST_BARS = 24
_MOST_POOLS = 4
_LONGEST_LABEL = 28
_BLUE, _RED, _BAND = "#2b6cb0", "#c0503c", "#d5e8d4"
_AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
"""For whatever may hold a user's label."""


def plot(result: Output, figure: Figure | None = None) -> Figure:
    figure = _new_figure() if figure is None else figure
    records = Records(result)
    panels = list(_panels(result, records))
    across = min(len(panels), 2)
    down = -(-len(panels) // across)
    figure.set_layout_engine("constrained")
    figure.set_size_inches(5.8 * across, 3.7 * down)
    for place, panel in enumerate(panels, start=1):
        axes = figure.add_subplot(down, across, place)
        axes.spines[["top", "right"]].set_visible(False)
        panel(axes)
    if caption := _caption(result, records):
        figure.supxlabel(fill(printable(caption), 75 * across), fontsize="small", **_AS_TEXT)
    return figure


def _new_figure() -> Figure:
    from matplotlib import pyplot as plt

    figure = plt.figure()
    if "inline" in matplotlib.get_backend():  # or a notebook shows it twice: as the cell's value, and as open
        plt.close(figure)
    return figure


def _caption(result: Output, records: Records) -> str:
    if isinstance(result, MarkResult):
        pools = records["pools"]
        more = f" The table of pools has {len(pools) - _MOST_POOLS} more." if len(pools) > _MOST_POOLS else ""
        return " ".join(map(_factors, pools[:_MOST_POOLS])) + more
    if not isinstance(result, Comparison | ExplanationResult):
        return ""
    names = ", ".join(dict.fromkeys(default.name or "a name" for default in result.new_defaults))
    left_out = f"The change leaves out {result.leaves_out}. " if isinstance(result, Comparison) else ""
    return left_out + (f"Defaults in between: {names}." if names else "")


def _factors(pool: Record) -> str:
    factor, basis = ("none" if pool.get(key) is None else f"{pool[key]:.4f}" for key in ("index_factor", "basis"))
    return f"{pool['name'] or 'The pool'}: index factor {factor}, basis {basis}{'' if pool['tied'] else ', not tied'}."


def _panels(result: Output, records: Records) -> Iterator[Panel]:
    if isinstance(result, PricingResult):
        yield from _of_prices(result, _by_span(records["tranches"]))
    elif isinstance(result, ExpectationResult):
        rows = [row | {"label": f"Row {row['row']}"} for row in records["values"]]
        yield partial(_bars, "Expected value", rows, "value", scale=1)
        yield from (partial(_lines, lines) for lines in curves.by_level(result))
    elif isinstance(result, MarkResult):
        yield from _of_mark(result, records)
    elif isinstance(result, ExplanationResult):
        yield partial(_bars, f"Gain by reason{in_currency(result.currency)}", steps(total_of(records)), "gain")
        yield partial(_bars, "Gain by position", _positions(records), "total")
    elif isinstance(result, Comparison):
        rows = _positions(records, total_of(records))
        yield partial(_bars, "Change in clean value", rows, "value_change")
        key, title = ("cs01", "CS01") if result.totals.market_cs01_change is None else ("market_cs01", "market CS01")
        yield partial(_bars, f"Change in {title}", rows, f"{key}_change")
        if result.totals.default_payment is not None:
            yield partial(_bars, "Default payments, which are not in the change", rows, "default_payment")
    elif isinstance(result, PriceComparison):
        yield partial(_bars, "Change in upfront (%)", _by_span(records["tranches"]), "upfront_change", scale=100)


def _by_span(tranches: list[Record]) -> list[Record]:
    return [each | {"label": span(each["attach"], each["detach"])} for each in tranches]


def _positions(records: Records, *more: Record) -> list[Record]:
    return _in_currencies([*labelled(records["positions"]), *more])


def _in_currencies(rows: list[Record]) -> list[Record]:
    return [row | {"label": f"{row['label']} ({row['currency']})"} if row["currency"] else row for row in rows]


def _of_prices(result: PricingResult, tranches: list[Record]) -> Iterator[Panel]:
    if isinstance(result, CalibrationResult):
        yield partial(_misfits, [tranche for tranche in tranches if tranche["misfit"] is not None])
        yield from (partial(_lines, lines) for lines in curves.base_correlations(tranches))
    else:
        yield partial(_bars, "Upfront (%)", tranches, "upfront", scale=100)
    yield partial(_lines, curves.tranche_losses(result))
    if result.loss_distribution:
        yield partial(_lines, loss_tables.exceedance(result.loss_distribution))
    for name, (heading, scale) in MEASURES.items():
        if tranches[0].get(name) is not None:
            yield partial(_bars, heading if scale == 1 else f"{heading} (bp of notional)", tranches, name, scale=scale)


def _of_mark(mark: MarkResult, records: Records) -> Iterator[Panel]:
    positions, currency, quotes = _positions(records), in_currency(mark.currency), records["fits"]
    if mark.hedges:
        hedges = [
            each | {"label": f"{each['pool'] or 'Index'}, {each['maturity']:%b %Y}"} for each in records["hedges"]
        ]
        yield partial(_bars, "Market delta", labelled(records["positions"]), "market_delta", scale=1)
        yield partial(_bars, "Hedges: index protection to buy", _in_currencies(hedges), "notional")
    else:
        yield partial(_bars, "CS01", positions, "cs01")
    yield partial(_bars, "Clean value", positions, "value")
    if mark.scenarios:
        yield partial(_bars, f"Gain in each scenario{currency}", records["scenarios"], "change")
    names = [name | {"label": name["name"]} for name in extreme_names(records["names"])]
    yield partial(_bars, f"Jump to default: worst and best{currency}", names, "jump_to_default")
    if quotes:
        yield partial(_misfits, quotes[:_MOST_BARS])
    for pool in islice(dict.fromkeys(quote["pool"] for quote in quotes), _MOST_POOLS):
        own = [quote for quote in quotes if quote["pool"] == pool]
        yield from (partial(_lines, lines) for lines in curves.base_correlations(own, pool))
    for each in mark.pools[:_MOST_POOLS]:
        if each.loss_distribution:
            yield partial(_lines, loss_tables.exceedance(each.loss_distribution, each.name))


def _name_rows(axes: Axes, labels: Sequence[str]) -> None:
    half = _LONGEST_LABEL // 2 - 1
    short = (label if len(label) <= _LONGEST_LABEL else f"{label[:half]}…{label[-half:]}" for label in labels)
    axes.set_yticks(range(len(labels)), [printable(label) for label in short], **_AS_TEXT)
    axes.set_ylim(max(len(labels), 3) - 0.4, -0.6)
    axes.tick_params("y", labelsize="small" if len(labels) > 12 else "medium")
    axes.axvline(0, color="black", linewidth=0.8)


def _bars(title: str, rows: list[Record], key: str, axes: Axes, scale: float | None = None) -> None:
    """With no scale they are amounts. A row's `start` sets its bar off, as in a waterfall."""
    rows = [row for row in rows if row.get(key) is not None]
    if len(rows) > _MOST_BARS:
        title, rows = f"{title}: the largest {_MOST_BARS}", sorted(rows, key=lambda row: -abs(row[key]))[:_MOST_BARS]
    values, errors = ([(row.get(each) or 0) * (scale or 1) for row in rows] for each in (key, f"{key}_rmse"))
    colours = [_RED if value < 0 else _BLUE for value in values]
    axes.barh(range(len(rows)), values, 0.6, [row.get("start", 0) for row in rows], xerr=errors, color=colours)
    axes.use_sticky_edges = False
    _name_rows(axes, [row["label"] for row in rows])
    for at, (value, error) in enumerate(zip(values, errors, strict=True)):
        text = money(value, error) if scale is None else plus_minus(value, error) if error > 1e-6 else f"{value:.4g}"
        axes.text(1.01, at, text.partition(" ±")[0], transform=axes.get_yaxis_transform(), va="center", size="small")
    if max(map(abs, values), default=0) >= 1000:
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.locator_params("x", nbins=5)
    axes.set_title(printable(title), **_AS_TEXT)


def _misfits(quotes: list[Record], axes: Axes) -> None:
    places = range(len(quotes))
    widths, misfits, errors = ([100 * (q.get(key) or 0) for q in quotes] for key in ("width", "misfit", "misfit_error"))
    axes.barh(places, [2 * each for each in widths], 0.6, [-each for each in widths], color=_BAND)
    axes.errorbar(misfits, places, xerr=errors, fmt="o", color=_BLUE)
    axes.use_sticky_edges = False
    varying = [key for key in ("pool", "maturity") if len({quote.get(key) for quote in quotes}) > 1]
    which = ([f"{q[key]:%b %y}" if key == "maturity" else q[key][:12] for key in varying] for q in quotes)
    _name_rows(axes, [" ".join([*each, span(q["attach"], q["detach"])]) for each, q in zip(which, quotes, strict=True)])
    axes.set(title="Model less market, as an upfront (%)", xlabel="The band is what each quote allows")


def _lines(lines: Plot, axes: Axes) -> None:
    for series in (series for series in lines.series if series.points):
        style = {"line": "-", "dots": "D", "both": "o-"}[series.style]
        axes.plot(*zip(*series.points, strict=True), style, label=series.name)
    axes.set_title(printable(lines.title), **_AS_TEXT)
    axes.set_xlabel(lines.x_title)
    if lines.is_logarithmic and axes.lines:
        axes.set_yscale("log")
    if lines.x_ticks:
        axes.set_xticks(lines.x_ticks)
    if 0 < len(axes.lines) <= 10:  # Matplotlib's colours repeat after ten
        axes.legend(frameon=False, fontsize="small")
