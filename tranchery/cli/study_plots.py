"""A figure for each of the paper's experiments."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from solver.numerics.arrays import Floats
from solver.spde.scheme import Scheme
from solver.studies import Study
from solver.studies.stability import SCHEMES

_MARKERS = "os^D"


def plot(study: Study) -> Figure:
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=study.name == "convergence")
    {"stability": _stability, "convergence": _convergence, "grading": _grading}[study.name](study, left, right)
    for axes in left, right:
        axes.grid(alpha=0.25)
        axes.legend(fontsize=8)
        if axes.get_xlabel() == "level":
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def _series(study: Study, by: str, **where: str) -> Iterator[tuple[str, dict[str, str], dict[str, Floats]]]:
    """For each value of the column `by`: that value, its colour and marker, and its columns of numbers."""
    chosen = [row for row in study.rows if where.items() <= row.items()]
    for number, (label, group) in enumerate(groupby(chosen, lambda row: row[by])):
        rows = list(group)
        numeric = [key for key, cell in rows[0].items() if not isinstance(cell, str)]
        columns: dict[str, Floats] = {key: np.array([row[key] for row in rows], dtype=float) for key in numeric}
        yield str(label), {"color": f"C{number}", "marker": _MARKERS[number], "fillstyle": "none"}, columns


def _draw(axes: Axes, x: Floats, y: Floats, style: dict[str, str], line: str, label: str) -> None:
    axes.plot(x, y, linestyle=line, label=label)[0].set(**style)


def _stability(study: Study, bounds: Axes, growth: Axes) -> None:
    rhos = np.linspace(0, 0.99, 400)
    for name, style, column in _series(study, "scheme"):
        limits = np.array([Scheme(0, rho, *SCHEMES[name]).stability_bound for rho in rhos])
        bounds.plot(rhos, limits, color=style["color"], linewidth=1)
        label = name if np.isfinite(limits).any() else f"{name}: always stable"
        _draw(bounds, column["rho"], column["measured_bound"], style, "", label)
        _draw(growth, column["rho"], column["growth_at_10"], style, "-", name)
    bounds.set(title="The bound 1/f (lines), and where growth is 1 (marks)", xlabel="ρ", ylabel="k/h²", ylim=(0, 5))
    growth.axhline(1, color="black", linewidth=1)
    growth.set(title="Mean-square growth a step at k/h² = 10", xlabel="ρ", ylabel="growth", yscale="log")


def _convergence(study: Study, whole_line: Axes, absorbing: Axes) -> None:
    for axes, domain, title in (whole_line, "whole line", "The whole line"), (absorbing, "absorbing", "Absorbing at 0"):
        for name, style, column in _series(study, "scheme", domain=domain):
            _draw(axes, column["level"], column["log2_E_squared"], style, "-", f"E, {name}")
            _draw(axes, column["level"], column["log2_e_squared"], style, ":", f"e, {name}")
        axes.plot(column["level"], -13.5 - 4 * column["level"], "k--", linewidth=1, label="order (k, h²)")
        axes.set(title=title, xlabel="level")
    whole_line.set_ylabel("log₂ of the mean-square error")


def _grading(study: Study, variances: Axes, means: Axes) -> None:
    for name, style, column in _series(study, "mesh"):
        level, size, noise = column["level"], np.abs(column["mean"]), 2 * column["std_error"]
        _draw(variances, level, column["variance"], style, "-", name)
        _draw(means, level, size, style, "-", name)
        means.vlines(level, np.maximum(size - noise, size / 10), size + noise, color=style["color"], linewidth=1)
    variances.set(title="Variance of the correction", xlabel="level", ylabel="$V_l$", yscale="log")
    means.set(title="Its mean, ± 2 standard errors", xlabel="level", ylabel="$|E[P_l - P_{l-1}]|$", yscale="log")
