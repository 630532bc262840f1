"""The fits to real quotes that docs/validation.md shows, each confirmed by a fresh pricing.

python -m benchmarks.markets [DAY ...] [--plot FILE]
"""

import argparse
from itertools import pairwise

import numpy as np
from matplotlib.figure import Figure

import solver
from benchmarks.quotes import DECEMBER_2022, MARKETS

CRISIS = "iTraxx 2008-07-01"


def repriced(request, model, **changes):
    tranches = [{field: value for field, value in each.items() if field != "quote"} for each in request["tranches"]]
    market = {field: request[field] for field in ("portfolio", "rate", "schedule")}
    return solver.price(market | {"model": model, "tranches": tranches, "numerics": {"seed": 1}} | changes)


def show(title, request):
    result = solver.calibrate(request)
    print(f"\n{title}: {result.fit.rms_widths:.2f} widths rms", *(f"\n  {each.message}" for each in result.warnings))
    print(
        *(f"  {p.name} {p.value:.4g} ± {p.error:.1g} ({p.low:.3g} to {p.high:.3g})" for p in result.fit.parameters),
        sep="\n",
    )
    for fitted, fresh in zip(result.tranches, repriced(request, result.model).tranches, strict=True):
        quote, upfront, spread = fitted.quote, fresh.upfront.value, fresh.par_spread_bp.value
        miss = (
            upfront - quote.upfront
            if quote.spread_bp is None
            else (spread - quote.spread_bp) * 1e-4 * fresh.annuity.value
        )
        price = f"{upfront:.2%}" if quote.spread_bp is None else f"{spread:.1f} bp"
        roots = f", implied ρ {np.round(fitted.implied_rho, 3)}, base ρ {fitted.base_rho}" if fitted.implied_rho else ""
        print(f"  {fitted.attach:.0%}-{fitted.detach:.0%}: afresh {price}, {miss / fitted.width:+.2f} widths{roots}")
    return result


def plot(path):
    request, points = DECEMBER_2022.calibration(), np.arange(31) / 100
    tranchelets = [{"attach": attach, "detach": detach} for attach, detach in pairwise(points.tolist())]
    figure = Figure((10, 3.8), layout="constrained")
    misfits, spreads = figure.subplots(1, 2)
    for place, (label, fit) in enumerate((("one correlation", ["rho"]), ("with jumps", request["fit"]))):
        result = solver.calibrate(request | {"fit": fit})
        bars = misfits.bar(
            np.arange(4) + 0.4 * place - 0.2, [100 * t.misfit for t in result.tranches], 0.4, label=label
        )
        misfits.bar_label(bars, fmt="%+.2f", fontsize=8)
        ladder = repriced(request, result.model, tranches=tranchelets, accuracy={"rel": 5e-3})
        spreads.stairs(
            [t.par_spread_bp.value for t in ladder.tranches], 100 * points, baseline=None, label=label, lw=1.5
        )
    misfits.set_xticks(range(4), [f"{100 * t.attach:g}-{100 * t.detach:g}%" for t in result.tranches])
    misfits.axhline(0, color="black", linewidth=0.6)
    misfits.set(title="Model less market, 2022-12-05", ylabel="points of upfront")
    spreads.set(title="Tranchelets at each fit", xlabel="attachment, %", ylabel="par spread, bp", yscale="log")
    misfits.legend(frameon=False)
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("days", nargs="*", default=list(MARKETS), metavar="DAY")
    parser.add_argument("--plot", metavar="FILE")
    given = parser.parse_args()
    for day in given.days:
        request = MARKETS[day].calibration()
        show(day, request)
        if MARKETS[day] is DECEMBER_2022:
            show(f"{day} without jumps", request | {"fit": ["rho"], "implied_correlations": True})
        if day == CRISIS:
            show(f"{day} with the basis", request | {"fit": ["rho", "jumps", "basis"]})
    if given.plot:
        plot(given.plot)


if __name__ == "__main__":
    main()
