"""The tables of the dealers' bucketed risks."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from operator import itemgetter

from solver.schema import MarkResult
from solver.schema.book_results import SPREAD_TENORS
from solver.schema.report import Heading
from solver.views.positions import POSITION, currencies, ids, labelled
from solver.views.price_tables import NAMES_SHOWN
from solver.views.records import Record, Records
from solver.views.tables import Block, Column, Rank, Table, amount, in_currency, number, words

_LARGE = 1000  # in a table with such an amount, cents are noise


def of_mark(mark: MarkResult, records: Records) -> Iterator[Block]:
    correlations, spreads, rates = (records[name] for name in ("base_correlation01", "tenor_cs01", "tenor_rate01"))
    if not (correlations or spreads or rates):
        return
    currency = in_currency(mark.currency)
    yield Heading(title="The dealers' risk", note="by the Gaussian copula, which has no Monte Carlo error")
    yield from _by_position(mark, records)
    yield Table(
        "Base correlation risk",
        (
            Column("Up to", lambda row: f"{100 * row['detach']:g}%" if "detach" in row else "Total", is_words=True),
            words("Index", "pool"),
            words("Maturity", "maturity"),
            amount("Gain", "value"),
        ),
        correlations,
        {"value": sum(row["value"] for row in correlations)},
        note=f"the book's gain for one point more at each quoted strike{currency}",
    )
    yield from _spreads(spreads, currency)
    columns, rows, total = _pivot(rates, itemgetter("tenor"), _curve)
    note = f"the book's gain for 1 bp more on each curve's zero rate, with the spreads held{currency}"
    rows = [row for row in rows if abs(row["All"]) >= 0.005]
    yield Table(
        "Rate risk by tenor", (words("Tenor", "tenor"), *columns[:-1]), rows, total | {"tenor": "Total"}, note=note
    )


def _curve(risk: Record) -> str:
    return f"{risk['currency']} curve" if risk["currency"] else "Gain"


def _by_position(mark: MarkResult, records: Records) -> Iterator[Table]:
    positions = labelled(records["positions"])
    for row, position in zip(positions, mark.positions, strict=True):
        row |= {each.tenor: each.value for each in position.tenor_cs01 or ()}
        for measure in "base_correlation01", "tenor_rate01":
            risks = getattr(position, measure)
            row[measure] = None if risks is None else sum(each.value for each in risks)
    headings = {tenor: f"CS01 {tenor}" for tenor in SPREAD_TENORS}
    headings |= {"base_correlation01": "Base correlation", "tenor_rate01": "Rates"}
    units = currencies(positions, mark.currency)
    columns = (POSITION, *ids(positions), *units, *_amounts(headings, positions))
    note = "the copula's gain for 1 bp more on all names at a tenor, one point more on all base correlations, and 1 bp "
    note += f"more on all rates{'' if units else in_currency(mark.currency)}"
    yield Table("Dealers' risk by position", columns, positions, note=note)


def _spreads(spreads: Sequence[Record], currency: str) -> Iterator[Table]:
    columns, names, total = _pivot(spreads, itemgetter("index"), itemgetter("tenor"))
    columns, total = [words("Name", "name"), *columns], total | {"name": "All names"}
    ranked = sorted(names, key=lambda name: -abs(name["All"]))
    note = f"the book's gain for 1 bp more on one name at one tenor{currency}"
    largest = f"; the largest {NAMES_SHOWN} of {len(names):,}" if len(names) > NAMES_SHOWN else ""
    yield Table("Spread risk by tenor", columns, ranked[:NAMES_SHOWN], total, note=note + largest)
    if largest:
        yield Table("All names' spread risk by tenor", columns, names, total, note=note, rank=Rank.APPENDIX)


def _pivot(
    records: Sequence[Record], row_of: Callable[[Record], Hashable], heading_of: Callable[[Record], str]
) -> tuple[list[Column], list[Record], Record]:
    """The columns, the rows and the total, from one record for each cell. The last column is the row's sum."""
    rows: dict[Hashable, Record] = {}
    total: Record = dict.fromkeys((*map(heading_of, records), "All"), 0.0)
    for record in records:
        row = rows.setdefault(row_of(record), record | dict.fromkeys(total, 0.0))
        for heading in heading_of(record), "All":
            row[heading] += record["value"]
            total[heading] += record["value"] * record.get("count", 1)
    return _amounts({heading: heading for heading in total}, list(rows.values())), list(rows.values()), total


def _amounts(headings: dict[str, str], rows: Sequence[Record]) -> list[Column]:
    """For each key, a column under its heading. All have the same decimals."""
    largest = max((abs(row.get(key) or 0) for row in rows for key in headings), default=0)
    return [number(heading, key, "z,.0f" if largest >= _LARGE else "z,.2f") for key, heading in headings.items()]
