"""A result's tables as flat records: unrounded, in the API's units and under its names."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from solver.schema import CalibrationResult, MarkResult, PricingResult, RequestError
from solver.schema.base import Output
from solver.schema.comparison import Comparison, PriceComparison
from solver.schema.explanation import ExplanationResult
from solver.schema.results import ExpectationResult
from solver.simm import CRIF_MEASURES, equal_names
from solver.views import crif

Record = dict[str, Any]
Maker = Callable[[Record], Iterable[Record]]

BASE_RHO_IS_OURS = "our model's, not the copula's"
_PREFIXED = {
    "amounts": "amount_",
    "quote": "quote_",
    "copula": "copula_",
    "cash": "cash_",
    "model_range": "model_range_",
}
# Programs may count on the places of the first columns, so those that came later stand after them.
_LATER_COLUMNS = ("market_", "copula_", "model_upfront", "tied", "index_hedge_maturity", "index_hedge_pool")
_LATER_IN_BOOKS = (*_LATER_COLUMNS, "pool", "name", "currency", "correlation01", "recovery01", "rate01", "jump01")
_IDENTITY = "id", "book", "counterparty"
_LATEST_IN_BOOKS = (*_IDENTITY, "model_range")
CRIF, LOSS_DISTRIBUTION = "crif", "loss_distribution"
_PURPOSES = {
    "hedges": "the hedge to trade: it makes market_cs01 zero",
    "quote_hedges": "in place of the table hedges, not beside it: it offsets losses in quoted tranches and the index",
}
_INDEX_HEDGE_NOTE = "offsets cs01, with the model held; the hedge to trade is in the table hedges"


def table_names(kind: type[Output], optional: bool = False) -> list[str]:
    """The tables that every result of a kind has, the main one first; with `optional`, those that some have too."""
    some = {MarkResult: [LOSS_DISTRIBUTION, CRIF], PricingResult: [LOSS_DISTRIBUTION]}
    return [*_makers(kind), *(some.get(kind, []) if optional else [])]


class Records:
    """One result's tables, by name."""

    def __init__(self, result: Output) -> None:
        self._result, self._makers = result, _makers(type(result))
        self._fields = result.model_dump(exclude={"request": True, "pools": {"__all__": {"name_tenor_cs01"}}})
        if isinstance(result, MarkResult):
            self._fields["portfolios"] = result.portfolios()
        if any(each.get(LOSS_DISTRIBUTION) for each in self._fields.get("pools", [self._fields])):
            self._makers[LOSS_DISTRIBUTION] = _loss_distribution

    @property
    def names(self) -> list[str]:
        """The tables that this result can give."""
        with suppress(RequestError):
            if isinstance(self._result, MarkResult) and crif.dollar_rates(self._result):
                return [*self._makers, CRIF]
        return list(self._makers)

    def __getitem__(self, table: str | None) -> list[Record]:
        """None is the main table. A mark that cannot give a CRIF refuses it with a `RequestError`."""
        if table == CRIF and isinstance(self._result, MarkResult):
            return list(crif.rows(self._result))
        if table == LOSS_DISTRIBUTION and table not in self._makers:
            raise RequestError.at("/loss_distribution", "Only a pricing or a mark that sets it to true has this table")
        if table is not None and table not in self._makers:
            raise ValueError(f"This result has no table {table!r}. It has {', '.join(self.names)}")
        return list(self._makers[table or next(iter(self._makers))](self._fields))


def columns_of(records: list[Record]) -> list[str]:
    """Those that hold something, in order of appearance."""
    filled = {name for record in records for name, value in record.items() if value is not None}
    return list(dict.fromkeys(name for record in records for name in record if name in filled))


def flat(fields: Mapping[str, Any], prefix: str = "") -> Record:
    """An estimate becomes two columns. Lists by period or by name are left to their own tables."""
    record: Record = {}
    for name, value in fields.items():
        if isinstance(value, dict) and "rmse" in value:
            record |= {prefix + name: value["value"], f"{prefix}{name}_rmse": value["rmse"]}
        elif isinstance(value, dict):
            record |= flat(value, _PREFIXED.get(name, ""))
        elif isinstance(value, tuple):
            bid, ask = value
            record |= {prefix + name: (bid + ask) / 2, f"{prefix}{name}_bid": bid, f"{prefix}{name}_ask": ask}
        elif not isinstance(value, list):
            record[prefix + name] = value
        elif name.startswith("implied_rho"):
            record |= {f"{name}_{number}": each for number, each in enumerate(value, start=1)}
    return record


def _only(fields: Record, *names: str) -> Record:
    return {name: fields[name] for name in names if name in fields}


def _last(record: Record, starts: tuple[str, ...]) -> Record:
    return dict(sorted(record.items(), key=lambda column: column[0].startswith(starts)))


def _tranches(result: Record) -> Iterator[Record]:
    setting = _only(result["settings"], "rho", "pool", "pool_size") | _only(result, "converged")
    for tranche in result["tranches"]:
        record = _last(flat(tranche) | setting, ("quote", "width", "within_bid_ask"))
        note = {"base_rho_note": BASE_RHO_IS_OURS} if record.get("base_rho") is not None else {}
        yield _last(record, _LATER_COLUMNS) | note


def _levels(result: Record) -> Iterator[Record]:
    for index, target in enumerate(result.get("tranches") or _values(result)):
        for level in result["levels"]:
            own = {name: value[index] if isinstance(value, list) else value for name, value in level.items()}
            yield _only(target, "attach", "detach", "row") | own


def _values(expectation: Record) -> Iterator[Record]:
    return ({"row": row} | flat({"value": value}) for row, value in enumerate(expectation["values"]))


def _loss_distribution(result: Record) -> Iterator[Record]:
    for pool in result.get("pools", [result]):
        for period in pool[LOSS_DISTRIBUTION] or ():
            date = _only(period, "time", "payment_date")
            for strike, chance in zip(period["strikes"], period["exceeded"], strict=True):
                yield date | {"strike": strike} | flat({"exceeded": chance}) | {"pool": pool.get("name")}


def _periods(result: Record) -> Iterator[Record]:
    schedule = result["schedule"]
    for tranche in result["tranches"]:
        for index, period in enumerate(tranche["periods"]):
            yield {
                **_only(tranche, "attach", "detach"),
                "time": schedule["times"][index],
                "payment_date": schedule["payment_dates"] and schedule["payment_dates"][index],
                "accrual_fraction": schedule["accrual_fractions"][index],
                "discount_factor": schedule["discount_factors"][index],
                "expected_loss": tranche["expected_loss"][index],
                "expected_loss_rmse": tranche["expected_loss_error"][index],
                **period,
            }


def _label(name: str | None, index: int, count: int) -> str:
    return name or (f"#{index}" if count > 1 else "each name")


def _names(result: Record) -> Iterator[Record]:
    """A row a name; with risk by name, a row for each tranche and name."""
    portfolio = result["portfolio"]
    count = len(portfolio["x0"])
    labels = portfolio["names"] or [None] * count
    # One entry stands for every name, and has the CS01 of them all.
    sharing = result["settings"]["pool_size"] if count == 1 and labels[0] is None else 1
    names = [
        {"name": _label(labels[index], index, count), "spread_bp": portfolio["spread_bp"][index], "x0": x0}
        for index, x0 in enumerate(portfolio["x0"])
    ]
    risks = [(tranche, tranche.get("risk", {})) for tranche in result["tranches"]]
    if not any(risk.get("name_cs01") or risk.get("jump_to_default") for _, risk in risks):
        yield from names
        return
    for tranche, risk in risks:
        jumps = {jump["index"]: jump for jump in risk["jump_to_default"] or []}
        for index, name in enumerate(names):
            own = {"cs01": risk["name_cs01"] and risk["name_cs01"][index], "jump_to_default": jumps.get(index)}
            own["jump_to_default_recovery"] = jumps[index]["recovery"] if index in jumps else None
            yield name | _only(tranche, "attach", "detach") | _shared(flat(own), sharing)


def _shared(risks: Record, count: int | None) -> Record:
    """With one name's part of a CS01 that so many equal names share. In an infinite pool it is that of all."""
    if count is None:
        return risks | {"name": "all names"}
    return risks | {key: risks[key] / count for key in ("cs01", "cs01_rmse") if risks.get(key) is not None}


def _parameters(result: Record) -> Iterator[Record]:
    for calibration in result.get("fits", [result]):
        for parameter in calibration["fit"]["parameters"]:
            yield _only(calibration, "maturity") | parameter | _only(calibration, "pool")


def _fits(mark: Record) -> Iterator[Record]:
    for at, fit in enumerate(mark["fits"]):
        own = {"fit": at} | _only(fit, "pool", "index_spread_bp", "market_factor") | _factors(fit)
        for tranche in fit["tranches"]:
            terms = _only(tranche, "attach", "detach", "coupon_bp", "quote", "upfront", "par_spread_bp")
            misfit = _only(tranche, "misfit", "misfit_error", "width", "within_bid_ask", "copula")
            yield _only(fit, "maturity") | flat(terms) | flat(misfit) | own


def _factors(fit: Record) -> Record:
    return {"index_factor": fit["portfolio"]["basis_factor"], "basis": fit["settings"]["basis"]}


def _pools(mark: Record) -> Iterator[Record]:
    """A mark that an earlier release saved has no `pools`, but its fits have the factors."""
    if mark["pools"]:
        yield from map(flat, mark["pools"])
    else:
        fit = _only(mark["fits"][0], "maturity") | _factors(mark["fits"][0]) if mark["fits"] else {}
        yield {"name": None, "tied": False} | fit | flat(mark["totals"])


def _moved_inputs(mark: Record) -> dict[str | None, Record]:
    return {pool["name"]: {f"pool_{key}": pool.get(key) for key in ("index_factor", "basis")} for pool in _pools(mark)}


def _positions(result: Record) -> Iterator[Record]:
    factors = _moved_inputs(result) if "pools" in result else {}
    for position in result["positions"]:
        record = (
            _last(flat(position), _LATER_IN_BOOKS) | factors.get(position["pool"], {}) | _only(result, "leaves_out")
        )
        yield _last(record, _LATEST_IN_BOOKS)


def _totals(result: Record) -> Iterator[Record]:
    about = _only(result, "label", "valuation_date", "date_before", "date_after", "converged")
    factors = list(_moved_inputs(result).values()) if "pools" in result else []
    totals = _last(flat(result["totals"]), _LATER_IN_BOOKS)
    record = about | totals | _only(result, "currency", "leaves_out") | (factors[0] if len(factors) == 1 else {})
    yield _last(record, _LATEST_IN_BOOKS) | ({"index_hedge_note": _INDEX_HEDGE_NOTE} if result.get("hedges") else {})


def _book_names(mark: Record) -> Iterator[Record]:
    cs01s, jumps = mark["totals"]["name_cs01"], mark["totals"]["jump_to_default"]
    for (name, sharing), cs01, jump in zip(_name_rows(mark), cs01s, jumps, strict=True):
        yield {"name": name} | _shared(flat({"cs01": cs01, "jump_to_default": jump}), sharing) | _only(mark, "currency")


def _name_rows(mark: Record) -> Iterator[tuple[str, int]]:
    """For each of the totals' names: what to call it, and how many equal names it stands for."""
    figures = mark["totals"]["name_cs01"]
    unlabelled = (
        (pool, 1 if portfolio.names else equal_names(portfolio))
        for pool, portfolio in mark["portfolios"].items()
        for label in [name.name for name in portfolio.names or ()] or [None]
        if label is None
    )
    for figure in figures:
        pool, sharing = (None, 1) if figure["name"] is not None else next(unlabelled, (None, 1))
        name = _label(figure["name"], figure["index"], len(figures))
        yield f"each name of {pool}" if sharing > 1 and len(figures) > 1 else name, sharing


def _tenor_cs01(mark: Record) -> Iterator[Record]:
    """Where a row stands for several equal names, its value is one name's, and `count` says how many there are."""
    names = list(_name_rows(mark))
    for risk in mark["totals"]["tenor_cs01"] or ():
        name, count = names[risk["index"]]
        own = {"name": name, "tenor": risk["tenor"], "value": risk["value"] / count, "index": risk["index"]}
        yield own | _only(mark, "currency") | ({"count": count} if count > 1 else {})


def _base_correlation01(mark: Record) -> Iterator[Record]:
    return (risk | _only(mark, "currency") for risk in mark["totals"]["base_correlation01"] or ())


def _tenor_rate01(mark: Record) -> Iterator[Record]:
    for risk in mark["totals"]["tenor_rate01"] or ():
        yield _only(risk, "currency", "tenor", "value") | {"value_currency": mark["currency"]}


def _position_risks(mark: Record) -> Iterator[Record]:
    """The buckets that are not 0."""
    empty = dict.fromkeys(("pool", "maturity", "detach", "currency", "tenor", "value"))
    for at, position in enumerate(mark["positions"]):
        about, unit = {"position": at} | _only(position, "label", *_IDENTITY), {"value_currency": position["currency"]}
        for measure in CRIF_MEASURES:
            risks = position[measure] or ()
            yield from (about | {"measure": measure} | empty | risk | unit for risk in risks if risk["value"])


def _books(mark: Record) -> Iterator[Record]:
    return (flat(book) | _only(mark, "currency") for book in mark["books"])


def _hedges(*lists: str) -> Maker:
    def records(mark: Record) -> Iterator[Record]:
        currencies, purpose = {pool["name"]: pool["currency"] for pool in mark["pools"]}, _PURPOSES[lists[0]]
        for hedge in (hedge for name in lists for hedge in mark[name]):
            yield flat(hedge) | {"currency": currencies.get(hedge["pool"]), "purpose": purpose}

    return records


def _scenarios(mark: Record) -> Iterator[Record]:
    for result in mark["scenarios"]:
        moves = result["scenario"]
        defaults = [default["name"] for default in moves["defaults"]]
        listed = {"names": "; ".join(moves["names"] or ()) or None, "defaults": "; ".join(defaults) or None}
        yield flat(_only(result, "label", "change", "cash")) | _only(mark, "currency") | moves | listed


def _scenario_positions(mark: Record) -> Iterator[Record]:
    for scenario in mark["scenarios"]:
        for at, (position, change) in enumerate(zip(mark["positions"], scenario["positions"], strict=True)):
            row = {"scenario": scenario["label"], "position": at} | _only(position, "label", "pool")
            yield row | flat({"change": change}) | _only(position, "currency", *_IDENTITY)


def _listed(field: str) -> Maker:
    return lambda result: map(flat, result[field])


def _warnings(result: Record) -> Iterator[Record]:
    """The result's own, and those of its fits and positions. One that several positions share is given once."""
    yield from result["warnings"]
    said = {warning["message"] for warning in result["warnings"]}
    parts = [(_fit_in_words(fit), fit) for fit in result.get("fits", ())]
    positions = enumerate(result.get("positions", ()))
    parts += [(each["label"] or each["id"] or f"position #{at}", each) for at, each in positions]
    subjects: dict[tuple[str, str], list[str]] = {}
    for subject, part in parts:
        for warning in part.get("warnings", ()):
            if not any(warning["message"] in message for message in said):
                subjects.setdefault((warning["code"], warning["message"]), []).append(subject)
    for (code, message), about in subjects.items():
        yield {"code": code, "message": message, "about": ", ".join(about[:3]) + _others(len(about) - 3)}


def _fit_in_words(fit: Record) -> str:
    return f"the fit of {fit['pool']} to {fit['maturity']}" if fit["pool"] else f"the fit to {fit['maturity']}"


def _others(count: int) -> str:
    return f" and {count:,} more" if count > 0 else ""


_PRICES: dict[str, Maker] = {"tranches": _tranches, "periods": _periods, "names": _names, "levels": _levels}
_BOOK: dict[str, Maker] = {"positions": _positions, "totals": _totals}
_TABLES: dict[type[Output], dict[str, Maker]] = {
    CalibrationResult: _PRICES | {"parameters": _parameters},
    PricingResult: _PRICES,
    ExpectationResult: {"values": _values, "levels": _levels},
    MarkResult: _BOOK
    | {"fits": _fits, "parameters": _parameters, "names": _book_names, "pools": _pools, "hedges": _hedges("hedges")}
    | {"quote_hedges": _hedges("quote_hedges", "quote_index_hedges")}
    | {"scenarios": _scenarios, "scenario_positions": _scenario_positions, "books": _books}
    | {"base_correlation01": _base_correlation01, "tenor_cs01": _tenor_cs01, "tenor_rate01": _tenor_rate01}
    | {"position_risks": _position_risks},
    Comparison: _BOOK | {"defaults": _listed("new_defaults"), "parameters": _listed("parameters")},
    ExplanationResult: _BOOK | {"defaults": _listed("new_defaults")},
    PriceComparison: {"tranches": _listed("tranches"), "parameters": _listed("parameters")},
}


def _makers(kind: type[Output]) -> dict[str, Maker]:
    return next((_TABLES[each] for each in kind.__mro__ if each in _TABLES), {}) | {"warnings": _warnings}
