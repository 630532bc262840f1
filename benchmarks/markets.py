"""The figures on real quotes that docs/validation.md shows. Exits with 1 if one of its checks fails.

python -m benchmarks.markets [PART ...] [--only TEXT] [--curves] [--plot FILE]
"""

import argparse
import sys
from itertools import pairwise

import numpy as np
from matplotlib.figure import Figure

import solver
from benchmarks.quotes import DECEMBER_2022, MARKETS
from benchmarks.real_marks import between, carried, days, hedges, joint, label, ties, timing, tranchelets


def repriced(request, model, **changes):
    tranches = [{field: value for field, value in each.items() if field != "quote"} for each in request["tranches"]]
    market = {field: request[field] for field in ("portfolio", "rate", "schedule")}
    return solver.price(market | {"model": model, "tranches": tranches, "numerics": {"seed": 1}} | changes)


def afresh(request, result):
    """Each tranche's price at the fit, on another seed, and how many widths that misses its quote by."""
    for fitted, fresh in zip(result.tranches, repriced(request, result.model).tranches, strict=True):
        quote, upfront, spread = fitted.quote, fresh.upfront.value, fresh.par_spread_bp.value
        if quote.spread_bp is None:
            yield f"{upfront:.2%}", (upfront - quote.upfront) / fitted.width
        else:
            yield f"{spread:.1f} bp", (spread - quote.spread_bp) * 1e-4 * fresh.annuity.value / fitted.width


def december(_):
    """The quotes of 2022-12-05, with jumps and with one correlation."""
    jumping = DECEMBER_2022.calibration()
    for request in jumping, jumping | {"fit": ["rho"], "implied_correlations": True}:
        result = solver.calibrate(request)
        print(*(f"{p.name} {p.value:.4g} ({p.low:.3g} to {p.high:.3g})" for p in result.fit.parameters), sep=", ")
        for each, (price, _) in zip(result.tranches, afresh(request, result), strict=True):
            roots = f", implied ρ {np.round(each.implied_rho, 3)}, base ρ {each.base_rho}" if each.implied_rho else ""
            print(f"  {label(each)}: {price}{roots}")
    return True


def fits(markets):
    """Each maturity's fit by a search, and the misses of a fresh pricing in widths."""
    for market in markets:
        for maturity in market.maturities:
            result = solver.calibrate(request := market.calibration(maturity))
            model, misses = result.model, np.array([miss for _, miss in afresh(request, result)])
            jumps = "; ".join(
                f"{kind.intensity:.2g} of {kind.mean_size:.2g}, shape {kind.shape}" for kind in model.jumps
            )
            print(
                f"{market.title} {maturity}: rms {np.sqrt(np.mean(misses**2)):.1f}, worst {np.abs(misses).max():.1f};",
                f"ρ {model.rho:.2f}, jumps {jumps}; basis {model.basis:.2f}",
                *(each.code for each in result.warnings),
                flush=True,
            )
    return True


def plot(path):
    request, points = DECEMBER_2022.calibration(), np.arange(31) / 100
    ladder = [{"attach": attach, "detach": detach} for attach, detach in pairwise(points.tolist())]
    figure = Figure((10, 3.8), layout="constrained")
    misfits, spreads = figure.subplots(1, 2)
    for place, (name, fit) in enumerate((("one correlation", ["rho"]), ("with jumps", request["fit"]))):
        result = solver.calibrate(request | {"fit": fit})
        bars = misfits.bar(np.arange(4) + 0.4 * place - 0.2, [100 * t.misfit for t in result.tranches], 0.4, label=name)
        misfits.bar_label(bars, fmt="%+.2f", fontsize=8)
        priced = repriced(request, result.model, tranches=ladder, accuracy={"rel": 5e-3})
        spreads.stairs(
            [t.par_spread_bp.value for t in priced.tranches], 100 * points, baseline=None, label=name, lw=1.5
        )
    misfits.set_xticks(range(4), [label(each) for each in result.tranches])
    misfits.axhline(0, color="black", linewidth=0.6)
    misfits.set(title="Model less market, 2022-12-05", ylabel="points of upfront")
    spreads.set(title="Tranchelets at each fit", xlabel="attachment, %", ylabel="par spread, bp", yscale="log")
    misfits.legend(frameon=False)
    figure.savefig(path, dpi=110)


def main():
    parts = {
        part.__name__: part
        for part in (joint, timing, days, december, fits, ties, tranchelets, between, carried, hedges)
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument(
        "--only", default="", metavar="TEXT", help="of the sets of quotes, those with this in the title"
    )
    parser.add_argument("--curves", action="store_true", help="give their names and indices curves")
    parser.add_argument("--plot", metavar="FILE")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    markets = [each.with_curves() if given.curves else each for title, each in MARKETS.items() if given.only in title]
    if not markets:
        parser.error(f"no title has {given.only!r}: {', '.join(MARKETS)}")
    failed = []
    for name in given.parts or ([] if given.plot else parts):
        print(f"\n{name}: {parts[name].__doc__.splitlines()[0]}", flush=True)
        if not parts[name](markets):
            failed.append(name)
    if given.plot:
        plot(given.plot)
    if failed:
        print(f"\nA check failed in: {', '.join(failed)}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
