"""A result as a few panels. Error bars are one root-mean-square error long, either way."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from solver.schema import CalibrationResult, MarkResult, PricingResult
from solver.schema.base import Output
from solver.schema.comparison import Comparison
from solver.schema.printing import printable, span
from solver.views.book_tables import labelled, largest
from solver.views.price_tables import MEASURES, NAMES_SHOWN
from solver.views.records import Record, Records

Panel = Callable[[Axes], None]

_MOST_BARS = 20
_LONGEST_LABEL = 28
_BLUE, _RED, _BAND = "#2b6cb0", "#c0503c", "#d5e8d4"


def plot(result: Output, figure: Figure | None = None) -> Figure:
    figure = _new_figure() if figure is None else figure
    panels = list(_panels(result, Records(result)))
    across = min(len(panels), 2)
    down = -(-len(panels) // across)
    figure.set_layout_engine("constrained")
    figure.set_size_inches(5.5 * across, 3.6 * down)
    for place, panel in enumerate(panels, start=1):
        axes = figure.add_subplot(down, across, place)
        axes.spines[["top", "right"]].set_visible(False)
        panel(axes)
    return figure


def _new_figure() -> Figure:
    from matplotlib import pyplot as plt

    figure = plt.figure()
    if "inline" in matplotlib.get_backend():  # or a notebook shows it twice: as the cell's value, and as open
        plt.close(figure)
    return figure


def _panels(result: Output, records: Records) -> Iterator[Panel]:
    if isinstance(result, PricingResult):
        tranches = [each | {"label": span(each["attach"], each["detach"])} for each in records["tranches"]]
        if isinstance(result, CalibrationResult):
            yield partial(_misfits, [tranche for tranche in tranches if tranche["misfit"] is not None])
        else:
            yield partial(_bars, "Upfront (%)", tranches, "upfront", 100)
        yield partial(_losses, result)
        asked = [name for name in MEASURES if tranches[0].get(name) is not None]
        for name in asked:
            heading, scale = MEASURES[name]
            yield partial(_bars, heading if scale == 1 else f"{heading} (bp of notional)", tranches, name, scale)
    elif isinstance(result, MarkResult):
        positions = labelled(records["positions"])
        names = [name | {"label": name["name"]} for name in largest(records["names"], "jump_to_default", NAMES_SHOWN)]
        if result.fits:
            yield partial(_misfits, records["fits"])
        yield partial(_bars, "Clean value", positions, "value", 1)
        yield partial(_bars, "CS01", positions, "cs01", 1)
        yield partial(_bars, "Jump to default: the largest names", names, "jump_to_default", 1)
    elif isinstance(result, Comparison):
        rows = [*labelled(records["positions"]), records["totals"][0] | {"label": "Total"}]
        yield partial(_bars, "Change in clean value", rows, "value_change", 1)
        yield partial(_bars, "Change in CS01", rows, "cs01_change", 1)


def _name_rows(axes: Axes, labels: Sequence[str]) -> None:
    short = (label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…" for label in labels)
    axes.set_yticks(range(len(labels)), [printable(label) for label in short], parse_math=False, usetex=False)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.axvline(0, color="black", linewidth=0.8)


def _bars(title: str, rows: list[Record], key: str, scale: float, axes: Axes) -> None:
    if len(rows) > _MOST_BARS:
        title, rows = f"{title}: the largest {_MOST_BARS}", largest(rows, key, _MOST_BARS)
    values, errors = ([row[each] * scale for row in rows] for each in (key, f"{key}_rmse"))
    axes.barh(range(len(rows)), values, 0.6, xerr=errors, color=[_RED if value < 0 else _BLUE for value in values])
    _name_rows(axes, [row["label"] for row in rows])
    if max(map(abs, values)) >= 1000:
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.set_title(title)


def _misfits(quotes: list[Record], axes: Axes) -> None:
    places = range(len(quotes))
    widths, misfits, errors = ([100 * (q.get(key) or 0) for q in quotes] for key in ("width", "misfit", "misfit_error"))
    axes.barh(places, [2 * each for each in widths], 0.6, [-each for each in widths], color=_BAND, label="allowed")
    axes.errorbar(misfits, places, xerr=errors, fmt="o", color=_BLUE, label="model")
    axes.use_sticky_edges = False
    is_dated = len({quote.get("maturity") for quote in quotes}) > 1
    spans = [(f"{q['maturity']:%b %Y} " if is_dated else "") + span(q["attach"], q["detach"]) for q in quotes]
    _name_rows(axes, spans)
    axes.set_title("Model less market, as an upfront (%)")
    axes.legend(frameon=False, fontsize="small")


def _losses(result: PricingResult, axes: Axes) -> None:
    for tranche in result.tranches:
        losses = [0, *(100 * loss for loss in tranche.expected_loss)]
        axes.plot([0, *result.schedule.times], losses, label=span(tranche.attach, tranche.detach))
    axes.set(title="Expected loss (% of the tranche)", xlabel="Years")
    if len(result.tranches) <= 10:  # Matplotlib's colours repeat after ten
        axes.legend(frameon=False, fontsize="small")
