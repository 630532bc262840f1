"""The speed of marks, and of what is built on them. `benchmarks.speed` runs these parts."""

import solver
from benchmarks.cases import MARK, overlapping
from benchmarks.timing import SEEDS, in_pricings, mean_time, seeded, timed
from solver.jobs.mark.stress import standard_set


def times_of(seconds, unit):
    return f"{seconds:.2f} s, or {seconds / unit:.1f} times"


def mark():
    """20 overlapping tranches on names with curves and an index curve, with every name's CS01 and jump to default."""
    unit, (marked, *_) = mean_time(solver.mark, MARK, 6)
    print(in_pricings(unit))
    one_more = {"model": marked.fits[0].model, "portfolio": MARK["portfolio"], "rate": MARK["rate"]}
    one_more["schedule"] = {"valuation_date": MARK["valuation_date"], "maturity": "5Y"}
    seconds, _ = mean_time(solver.price, one_more | {"tranches": [{"attach": 0.04, "detach": 0.07}]}, 10)
    print(f"one more tranche, by a pricing on the fit's model: {in_pricings(seconds)}")
    tranches, _ = mean_time(solver.mark, MARK | {"positions": overlapping(200)}, 2)
    print(f"200 tranches: {times_of(tranches, unit)}")
    names = [
        {"spreads_bp": {tenor: spread * (1 + copy / 100) for tenor, spread in name["spreads_bp"].items()}}
        for copy in range(8)
        for name in MARK["portfolio"]["names"]
    ]
    large, _ = mean_time(solver.mark, MARK | {"portfolio": MARK["portfolio"] | {"names": names, "pool_size": 1000}}, 1)
    print(f"1,000 names: {times_of(large, unit)}")
    return tranches <= 3 * unit and large <= 8 * unit


def book():
    """That mark with ten pools, with 20 scenarios, and explained against the next day's."""
    unit, (monday, *_) = mean_time(solver.mark, MARK, 4)
    pools = [{"name": str(at), "portfolio": MARK["portfolio"], "quotes": MARK["quotes"]} for at in range(10)]
    positions = [each | {"pool": pool["name"]} for pool in pools for each in MARK["positions"]]
    ten, _ = mean_time(solver.mark, MARK | {"portfolio": None, "quotes": [], "pools": pools, "positions": positions}, 1)
    print(f"ten pools: {times_of(ten, unit)}")

    names = [name | {"name": f"Name {at}"} for at, name in enumerate(MARK["portfolio"]["names"])]
    scenarios = [each.model_dump(exclude_defaults=True) for each in standard_set(["Name 124", "Name 60", "Name 3"])]
    scenarios += [{"label": "", "jump_factor": 0.8}, {"label": "", "names": ["Name 9"], "spread_factor": 3}]
    scenarios += [{"label": "", "spread_add_bp": 20, "rho_add": 0.1, "days": 7}]
    labelled = MARK | {"portfolio": MARK["portfolio"] | {"names": names}, "scenarios": scenarios}
    stressed, _ = mean_time(solver.mark, labelled, 2)
    print(f"{len(scenarios)} scenarios: {times_of(stressed, unit)}")

    index = [quote | {"spread_bp": 1.03 * quote["spread_bp"]} for quote in MARK["portfolio"]["index"]]
    names = [
        {"spreads_bp": {tenor: spread * (1.02 + at % 3 / 100) for tenor, spread in name["spreads_bp"].items()}}
        for at, name in enumerate(names)
    ]
    quotes = [
        each | {form: 1.03 * each[form] for form in ("upfront", "spread_bp") if form in each} for each in MARK["quotes"]
    ]
    market = {"portfolio": MARK["portfolio"] | {"names": names, "index": index}, "quotes": quotes}
    tuesday = seeded(MARK | market | {"valuation_date": "2022-12-06", "rate": 0.027}, next(SEEDS))
    both, _ = timed(solver.explain, seeded(MARK, next(SEEDS)), tuesday, None, 1)
    steps, _ = timed(solver.explain, monday, solver.mark(tuesday), None, 1)
    print(f"an explanation of two requests: {times_of(both, unit)}; of two results: {times_of(steps, unit)}")
    return ten <= 11 * unit and stressed <= 5 * unit and both <= 4 * unit
