"""The tables of a mark: the book's totals and hedges, its scenarios, each pool, and the names."""

from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter

from solver.schema import MarkResult
from solver.schema.report import Heading, Headlines
from solver.views import dealer_tables, fit_tables, loss_tables
from solver.views.positions import IDENTITY, POSITION, currencies, ids, label, labelled, status, terms, total_of
from solver.views.price_tables import NAMES_SHOWN, OTHER_MEASURES
from solver.views.records import Record, Records
from solver.views.tables import (
    ERRORS,
    TRANCHE,
    Block,
    Column,
    Rank,
    Table,
    amount,
    in_currency,
    money,
    number,
    quoted,
    words,
)

_EXACT = 1e-6  # the error of an upfront that rests on quotes alone is below this
_VALUE, _MARKET_CS01 = amount("Value", "value"), amount("Market CS01", "market_cs01")
_OTHER_RISKS = [amount(heading, name) for name, (heading, _) in OTHER_MEASURES.items()]


def _model_range(record: Record) -> str | None:
    """In the digits that the value's error supports. A position that is on a quote has none."""
    if record.get("model_range_low") is None:
        return None
    low, high = (
        money(record[f"model_range_{end}"], record["value_rmse"]).partition(" ± ")[0] for end in ("low", "high")
    )
    return None if low == high else f"{low} to {high}"


_RANGE = Column("Model range", _model_range)


def of_mark(mark: MarkResult, records: Records) -> Iterator[Block]:
    called = f" ({mark.label})" if mark.label else ""
    yield f"Mark of {mark.valuation_date}{called}{in_currency(mark.currency)}. {ERRORS}"
    pools, total = records["pools"], total_of(records)
    yield Heading(title="Book", note=f"for the holder{in_currency(mark.currency)}")
    yield _headlines(total)
    yield Table("Hedges", (_INDEX, *_TRADE), records["hedges"], note="the index trades that make the market CS01 zero")
    yield _books(records["books"], total)

    positions, quotes, parameters = labelled(records["positions"]), records["fits"], records["parameters"]
    if len(pools) == 1:
        yield from _positions(positions, pools[0], mark.method == "joint")
        yield _inputs(pools[0])
        yield from _scenarios(mark, records)
        yield from dealer_tables.of_mark(mark, records)
        yield Heading(title="Model against market")
        yield from _fits(mark, quotes, parameters)
    else:
        yield _pools(pools, mark.currency, total)
        yield from _scenarios(mark, records)
        yield from dealer_tables.of_mark(mark, records)
        for pool in pools:
            own = [[row for row in rows if row["pool"] == pool["name"]] for rows in (positions, quotes, parameters)]
            yield Heading(title=pool["name"], note=_source(pool) + in_currency(pool["currency"]), is_pool=True)
            yield from _positions(own[0], pool, mark.method == "joint")
            yield _inputs(pool)
            yield from _fits(mark, *own[1:])
    for each in mark.pools:
        yield from loss_tables.of_distribution(each.loss_distribution, each.name)
    yield from _names(mark, records["names"])
    yield from _other_hedges(records, total)


def _headlines(total: Record) -> Headlines:
    spread_risk = amount("CS01", "cs01") if total["market_cs01"] is None else _MARKET_CS01
    columns = (amount("Clean value", "value"), _RANGE, amount("Accrued", "accrued"), spread_risk, *_OTHER_RISKS)
    return Headlines(figures=[(column.heading, cell) for column in columns if (cell := column.cell(total))])


def _books(books: Sequence[Record], total: Record) -> Table:
    name = Column("Book", lambda book: book["name"] or "no book", is_words=True)
    columns, note = (name, _VALUE, amount("Accrued", "accrued"), _MARKET_CS01), f"clean{in_currency(total['currency'])}"
    return Table("Books", columns, books, total | {"name": "Total"}, note=note)


def _trade(hedge: Record) -> str:
    size = money(abs(hedge["notional"]), hedge.get("notional_rmse") or 0)
    rounded, _, error = size.partition(" ± ")
    if rounded == "0":
        return f"none, within {error}" if error else "none"
    return " ".join(filter(None, ("buy" if hedge["notional"] > 0 else "sell", hedge["currency"], size)))


_INDEX = Column("Index", lambda hedge: hedge["pool"] or "0-100%", is_words=True)
_TRADE = (words("Maturity", "maturity"), number("Coupon (bp)", "coupon_bp", "g"), Column("Protection to trade", _trade))


def _other_hedges(records: Records, total: Record) -> Iterator[Block]:
    instead = "in place of the hedges above, and not beside them"
    if records["quote_hedges"] or len(records["pools"]) > 1:
        yield Heading(title="Other hedges", note=instead, is_folded=True)
    note = f"the trades that best offset the losses on the quoted pools' tranches, to three digits; {instead}"
    columns = (TRANCHE, words("Pool", "pool"), *_TRADE)
    # These come from a regression, and have no stated error to be rounded by.
    rough = [hedge | {"notional": float(f"{hedge['notional']:.3g}")} for hedge in records["quote_hedges"]]
    yield Table("Hedges in quoted tranches", columns, rough, note=note, rank=Rank.DETAIL)
    if total["index_hedge_pool"] and len(pools := records["pools"]) > 1:
        whole = {name.removeprefix("index_hedge_"): value for name, value in total.items() if "index_hedge_" in name}
        whole |= {"notional": total["index_hedge"], "notional_rmse": total["index_hedge_error"]}
        whole["currency"] = next(pool["currency"] for pool in pools if pool["name"] == whole["pool"])
        note = f"the one index trade that makes the book's CS01 of {amount('', 'cs01').cell(total)} zero; {instead}"
        yield Table("Hedge with the model held", (_INDEX, *_TRADE), [whole], note=note, rank=Rank.DETAIL)


def _source(pool: Record) -> str:
    if pool.get("like"):
        return f"like {pool['like']}, not tied to any quote"
    return "tied to its quotes" if pool["tied"] else "not tied to quotes"


def _tie(pool: Record) -> str | None:
    if "tied" not in pool:
        return None
    return f"no: like {pool['like']}" if pool["like"] else "yes" if pool["tied"] else "no"


def _pools(pools: Sequence[Record], currency: str | None, total: Record) -> Table:
    # With a range there is no room for the factors, which each pool's own section states too.
    has_range = any(map(_RANGE.cell, pools))
    factors = () if has_range else (number("Index factor", "index_factor", ".4f"), number("Basis", "basis", ".4f"))
    columns = (
        words("Pool", "name"),
        *currencies(pools, currency),
        _VALUE,
        _RANGE,
        _MARKET_CS01,
        number("Level (bp)", "index_spread_bp", ",.2f"),
        *factors,
        Column("Tied", _tie, is_words=True),
    )
    rates = {pool["currency"]: pool["fx"] for pool in pools if pool["currency"] != currency}
    note = ", ".join(f"1 {other} is {rate:.6g} {currency}" for other, rate in rates.items())
    return Table("Pools", columns, pools, total | {"name": "Total"}, note=note)


def _inputs(pool: Record) -> str:
    """What moved the spreads that were given."""
    factor, basis, level = (pool.get(key) for key in ("index_factor", "basis", "index_spread_bp"))
    where = f"{level:,.2f} bp to {pool['maturity']}, " if level is not None else ""
    scaled = "no index factor" if factor is None else f"index factor {factor:.4f} (from the names to the index)"
    shifted = "no basis" if basis is None else f"basis {basis:.4f} (from the index to its tranches)"
    return f"The pool is {'at ' if where else ''}{where}{_source(pool)}: {scaled}, {shifted}."


def _positions(positions: Sequence[Record], pool: Record, is_joint: bool) -> Iterator[Table]:
    total, currency = pool | {"label": "Total"}, pool.get("currency")
    no_price = dict.fromkeys(("upfront", "market_delta"))
    positions = [each if each["status"] == "live" else each | no_price for each in positions]
    upfront = quoted("Upfront (%)", "upfront", 3, 100)
    deltas: tuple[Column, ...] = (
        quoted("Market delta", "market_delta", 2),
        number("Copula delta", "copula_delta", "z.2f"),
    )
    note = f"clean{in_currency(currency)}; the upfront is the buyer's"
    if pool["market_cs01"] is not None:
        note += ", and a delta is the index notional that hedges each unit"
    beside_prices: tuple[Column, ...] = ()
    if any(map(_RANGE.cell, positions)):
        deltas, beside_prices = deltas[:1], deltas[1:]  # the range takes the room of the copula's delta
        note += ". The model range is over other priors that meet the same quotes"
    elif any(each["upfront_rmse"] > _EXACT and "model_range_low" not in each for each in positions):
        note += ". Each ± is numerical only" + ": for what no quote fixes, ask for the measure model_range" * is_joint
    which = (POSITION, *ids(positions))
    columns: tuple[Column, ...] = (*which, *status(positions, "live"), upfront, _VALUE, _RANGE, _MARKET_CS01, *deltas)
    if len(others := [column for column in _OTHER_RISKS if column.cell(total)]) == 1:
        columns += (others.pop(),)
    yield Table("Values for the holder", columns, positions, total, note=note, aside=terms)
    if others:
        note = f"for 1 point of correlation or recovery, 1 bp of rates, 1% more jumps{in_currency(currency)}"
        yield Table("Other risk", (*which, *_OTHER_RISKS), positions, total, note=note)

    sizes = (number("Notional", "notional"), number("Coupon (bp)", "coupon_bp", "g"), amount("Accrued", "accrued"))
    columns = (*which, *IDENTITY[1:], TRANCHE, words("Maturity", "maturity"), words("Side", "side"), *sizes)
    total_accrued = {"label": "Total", "accrued": pool["accrued"]}
    yield Table("Terms", columns, positions, total_accrued, note=f"in {currency}" if currency else "", rank=Rank.DETAIL)
    price = quoted("Price", "price", 3)
    untied = (quoted("Before the tie (%)", "model_upfront", 3, 100),) if pool["tied"] else ()
    copula = number("Copula (%)", "copula_upfront", "z.3f", 100)
    columns = (*which, quoted("Par spread (bp)", "par_spread_bp", 2), price, upfront, *untied, copula, *beside_prices)
    live = [each for each in positions if each["status"] == "live"]
    priced = [each | {"price": 100 * (1 - each["upfront"]), "price_rmse": 100 * each["upfront_rmse"]} for each in live]
    rank = Rank.MAIN if pool.get("like") else Rank.DETAIL  # a bespoke pool is marked to be quoted
    yield Table("Prices", columns, priced, note="for the protection buyer", rank=rank)
    yield _held_still(positions, total)


def _held_still(positions: Sequence[Record], total: Record) -> Table:
    """The only risk in a mark that an earlier release saved, whose total hedge has the relative error of its CS01."""
    if total["index_hedge_error"] is None and total["cs01"]:
        total = total | {"index_hedge_error": abs(total["index_hedge"] / total["cs01"]) * total["cs01_rmse"]}
    note = "for 1 bp more on every name with the model still, and the index protection to buy against that"
    if maturity := total["index_hedge_maturity"]:
        note += f", in total to {maturity}"
    note += in_currency(total.get("currency"))
    if total["market_cs01"] is not None:
        note += ". It is for comparison: the trades to make are under Hedges"
    columns = (
        POSITION,
        *ids(positions),
        amount("CS01", "cs01"),
        amount("Index hedge", "index_hedge", "index_hedge_error"),
    )
    rank = Rank.MAIN if total["market_cs01"] is None else Rank.DETAIL
    return Table("CS01 with the model held", columns, positions, total, note=note, rank=rank)


def _fits(mark: MarkResult, quotes: Sequence[Record], parameters: Sequence[Record]) -> Iterator[Block]:
    portfolios = mark.portfolios()
    for at in dict.fromkeys(quote["fit"] for quote in quotes):
        fit = mark.fits[at]
        moved = f", at a reference of {fit.index_spread_bp:,.2f} bp" if fit.market_factor != 1 else ""
        index = portfolios[fit.pool].index if fit.pool in portfolios else None
        in_prices = bool(index and index[0].price)  # as its tranches are then quoted too
        own = [fit_tables.in_prices(quote) if in_prices else quote for quote in quotes if quote["fit"] == at]
        yield fit_tables.of_fit(f"Fit to {fit.maturity}{moved}", fit, own, None if moved else at)
    yield from fit_tables.of_dealers(quotes, mark.request.copula.recovery if mark.request else None)
    yield fit_tables.of_parameters(parameters)


def _scenarios(mark: MarkResult, records: Records) -> Iterator[Block]:
    scenarios = records["scenarios"]
    yield Heading(title="Scenarios")
    note = f"the book's gain, with coupons and default payments{in_currency(mark.currency)}"
    if len(scenarios) > 1:
        worst = min(scenarios, key=lambda scenario: scenario["change"])
        note += f". The worst is {worst['label']!r}, at {amount('', 'change').cell(worst)}"
    cash = [amount("Of which cash", "cash")] if any(scenario["cash"] for scenario in scenarios) else []
    yield Table(
        "Scenarios",
        (words("Scenario", "label"), amount("Gain", "change"), *cash),
        scenarios,
        note=note,
        drawing="bars",
        extent=lambda scenario: (0, scenario["change"]),
    )
    rows = records["scenario_positions"]
    position = Column("Position", lambda row: label(row, row["position"]), is_words=True)
    columns = (
        words("Scenario", "scenario"),
        position,
        *IDENTITY,
        amount("Gain", "change"),
        *currencies(rows, mark.currency),
    )
    yield Table("Scenarios by position", columns, rows, rank=Rank.APPENDIX)


def extreme_names(names: Sequence[Record]) -> list[Record]:
    """The worst and the best to default. The largest alone would look alike, as most names pay much the same."""
    ranked, half = sorted(names, key=lambda name: name["jump_to_default"]), NAMES_SHOWN // 2
    return ranked if len(ranked) <= NAMES_SHOWN else ranked[:half] + ranked[-half:]


def _names(mark: MarkResult, names: Sequence[Record]) -> Iterator[Block]:
    spreads, recoveries = _spreads(mark), _recoveries(mark)
    names = [name | {"spread_bp": spreads.get(name["name"]), "recovery": recoveries(name["name"])} for name in names]
    figures = (
        amount("CS01", "cs01"),
        Column("Recovery (%)", itemgetter("recovery")),
        amount("Jump to default", "jump_to_default"),
    )
    columns = (words("Name", "name"), number("5Y spread (bp)", "spread_bp", ",.1f"), *figures)
    note = f"the book's gain for 1 bp more on one name, and if it defaults now{in_currency(mark.currency)}"
    note += ", netted over the pools" if len(mark.pools) > 1 else ""
    if len(names) > NAMES_SHOWN:
        note += f"; the {NAMES_SHOWN // 2} worst and best of {len(names):,}"
    yield Heading(title="Names")
    yield Table("Names", columns, extreme_names(names), note=note)
    if len(names) > NAMES_SHOWN:
        yield Table("All names", columns, names, rank=Rank.APPENDIX)


def _spreads(mark: MarkResult) -> dict[str | None, float | None]:
    """As they were given, in the first pool that has each name."""
    names = [name for portfolio in reversed(mark.portfolios().values()) for name in portfolio.names or ()]
    return {name.name: name.spread_bp or (name.spreads_bp or {}).get("5Y") for name in names}


def _recoveries(mark: MarkResult) -> Callable[[str], str | None]:
    """What a name's jump to default recovers, by its label. Two pools may give one name different recoveries."""
    by_label: dict[str | None, set[float]] = {}
    for portfolio in mark.portfolios().values():
        for at, name in enumerate(portfolio.names or ()):
            recovery = portfolio.recovery if name.recovery is None else name.recovery
            by_label.setdefault(name.name or f"#{at}", set()).add(recovery)
    usual = {portfolio.recovery for portfolio in mark.portfolios().values()}
    return lambda label: " and ".join(f"{100 * each:g}" for each in sorted(by_label.get(label, usual))) or None
