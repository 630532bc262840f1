"""Each pool's currency and rate curve, and the currency of the book."""

from collections.abc import Mapping, Sequence

from solver.schema import RequestError
from tranchery_readers.book.joining import Pool
from tranchery_readers.book.parts import BookFile, FileFault, Table, which_file
from tranchery_readers.book.previous import Previous
from tranchery_readers.book.reading import Reader
from tranchery_readers.table.cells import listed

Rates = dict[str, float]
"""What one unit of each currency is worth in some one currency."""


def currency_of(pool: Pool) -> str | None:
    """As the pools' table states it; or else as its positions do; or else the one that its index trades in."""
    own = str(pool.fields.get("currency") or "").upper()
    stated = list(dict.fromkeys(filter(None, (own, *pool.held_in))))
    if stated[1:]:
        cause = f"{pool if pool.name else 'The book'} is in {listed(stated)}, and a pool has one currency"
        remedy = "Give each currency its own pool, or set `currency`"
        raise pool.origins["positions"].asks("currency", f"{cause}. {remedy}", stated)
    return next(iter(stated), pool.index.currency if pool.index else None)


class Curves:
    """Finds each currency's curve: in the newest file that has one, or else in the previous mark."""

    def __init__(self, files: Sequence[BookFile], reader: Reader, previous: Previous | None) -> None:
        self._files = sorted((x for x in files if "rate" in x.kinds and not x.problems), key=lambda x: -x.rank)
        self._reader, self._previous = reader, previous
        self.are_offered = bool(self._files)

    def discount(self, pool: Pool, currency: str | None, is_the_only_one: bool, is_typed: bool) -> None:
        """Gives the pool its `rate`. One that `is_typed` gives way to a file's, but not to the previous mark's."""
        new, other, fault = self._in_files(currency, is_the_only_one)
        if table := new or (None if is_typed else self._kept(pool, currency)) or other:
            pool.fields["rate"], pool.origins["rate"] = table.content, table
            if table.file:
                self._reader.show(table)
        elif fault and "rate" not in pool.fields:
            raise fault

    def _in_files(
        self, currency: str | None, is_the_only_one: bool
    ) -> tuple[Table | None, Table | None, RequestError | None]:
        """The currency's curve; another currency's that a person has allowed; and why there may be neither."""
        found: list[Table] = []
        told: Table | None = None
        fault: RequestError | None = None
        for file in (file for file in self._files if not found or file.rank == found[0].rank):
            try:
                table = self._reader.curve(file, currency)
            except FileFault as error:
                if error.problems[0].option != "currency" or currency is None:
                    raise
                fault = fault or error
                continue
            if table and table.currency is None and not is_the_only_one:
                cause = "The book has several currencies, and the curve does not say which it is of"
                remedy = "Add a column Currency, with a curve for each; or set `currency` to say which"
                raise table.asks("currency", f"{cause}. {remedy}", [currency or "EUR"])
            if table and currency and table.currency not in (None, currency):
                cause = f"The curve is of {table.currency}, and there are positions in {currency}"
                remedy = f"Add a curve of {currency}; or, to discount on this one all the same, set `currency`"
                fault = fault or table.asks("currency", f"{cause}. {remedy}", [table.currency])
                told = told or (table if table.is_told else None)
            elif table:
                found.append(table)
        if found[1:]:
            raise which_file(found)
        return next(iter(found), None), told, fault

    def _kept(self, pool: Pool, currency: str | None) -> Table | None:
        """Its own; or else that of another pool of its currency; or else a flat rate that discounted them all."""
        if self._previous is None:
            return None
        own = self._previous.pool_called(pool.name, is_the_only_one=True)
        lenders = [own] if own and (currency is None or own.currency in (None, currency)) else []
        lenders += [other for other in self._previous.pools if other.currency == currency]
        if lender := next((each for each in lenders if each.rate is not None), None):
            return Table("rate", (lender.name,) if lender.name else (), lender.rate, currency=lender.currency)
        flat = self._previous.request.get("rate")
        return Table("rate", (), flat) if isinstance(flat, int | float) else None


def stated_rates(tables: Sequence[Table], previous: Previous | None) -> tuple[Rates, dict[str, Table | None]]:
    """The exchange rates of the pools' tables, over those of the previous mark; and the table that gave each."""
    book = previous.request.get("currency") if previous else None
    rates: Rates = previous.request["fx"] | {book: 1.0} if previous and book and previous.request.get("fx") else {}
    origins: dict[str, Table | None] = dict.fromkeys(rates)
    for table in reversed([table for table in tables if table.file]):
        own = {row["currency"]: row["fx"] for row in table.content if "currency" in row and "fx" in row}
        for row in (row for row in table.content if "fx" in row and own.get(row.get("currency")) != row["fx"]):
            raise RequestError.at("/pools", f"The FX of {row['name']!r} needs its Currency, and one rate for that")
        # A table's rates are in the currency that it has at 1.
        if unit := next((code for code in own if own[code] == 1), None):
            rates = {code: worth / rates[unit] for code, worth in rates.items()} if unit in rates else {}
        rates |= own
        origins |= dict.fromkeys(own, table)
    return rates, origins


def books_currency(given: str | None, stated: Sequence[str], rates: Rates) -> str | None:
    """Unless it is given, the one whose rate is 1, or else the only one that has no rate."""
    candidates = [code for code in rates if rates[code] == 1] or [code for code in stated if code not in rates]
    if not given and len(candidates) != 1 and stated:
        cause = f"The pools are in {listed(stated)}. Give the book's `currency`, and `fx` for each other one"
        raise RequestError.at("/fx", f"{cause}; or a table of the pools with columns Currency and FX")
    return given or next(iter(candidates), None)


def rates_in(book: str | None, stated: Sequence[str], rates: Rates, given: Mapping[str, float]) -> Rates:
    """What each currency is worth in the book's. Those that are `given` are in that already."""
    bridge = next((code for code in given if code in rates), None)
    if book in rates:
        rates = {code: worth / rates[str(book)] for code, worth in rates.items()}
    elif 1 in rates.values():  # they are in another currency
        rates = {code: worth * given[bridge] / rates[bridge] for code, worth in rates.items()} if bridge else {}
    rates = {**rates, **given}
    if lacking := [code for code in stated if code != book and code not in rates]:
        cause = f"The book is in {book}, and has a pool in {lacking[0]}. Give what one {lacking[0]} is worth in {book}"
        raise RequestError.at("/fx", f"{cause}, as `fx` or in a column FX of the pools")
    return rates
