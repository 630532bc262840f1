"""Each pool's currency and rate curve, and the currency of the book."""

from collections.abc import Sequence

from solver.schema import RequestError
from tranchery_readers.book.joining import Fields, Pool
from tranchery_readers.book.parts import Parts, in_part
from tranchery_readers.results import Curve
from tranchery_readers.table.cells import doubt, listed, quoted


def currency_of(pool: Pool) -> str | None:
    """As the pools' table states it; or else as its positions do; or else the one that its index trades in."""
    own = str(pool.fields.get("currency") or "").upper()
    stated = list(dict.fromkeys(filter(None, (own, *pool.held_in))))
    if stated[1:]:
        cause = f"{quoted(pool.name) if pool.name else 'The book'} is in {listed(stated)}, and a pool has one currency"
        raise in_part(
            "positions", doubt("currency", f"{cause}. Give each currency its own pool, or set `currency`", stated)
        )
    return next(iter(stated), pool.index.currency if pool.index else None)


def curve_in(parts: Parts, currency: str | None, is_the_only_one: bool) -> Curve | None:
    curve = parts.curve(currency)
    if curve is None or parts.options.get("rate", {}).get("currency"):
        return curve
    if currency and curve.currency not in (None, currency):
        cause = f"The curve is of {curve.currency}, and there are positions in {currency}"
        remedy = f"Add a curve of {currency}; or, to discount on this one all the same, set `currency`"
        raise in_part("rate", doubt("currency", f"{cause}. {remedy}", [curve.currency]))
    if curve.currency is None and not is_the_only_one:
        cause = "The book has several currencies, and the curve does not say which it is of"
        remedy = "Add a column Currency, with a curve for each; or, to discount all on this one, set `currency`"
        raise in_part("rate", doubt("currency", f"{cause}. {remedy}", [currency or "EUR"]))
    return curve


def in_currencies(parts: Parts, pools: Sequence[Pool], request: Fields, notes: list[str]) -> Fields:
    """Gives each pool its currency and curve, and returns the book's own fields."""
    found = {pool.name: currency_of(pool) for pool in pools}
    for pool in pools:
        found[pool.name] = found[pool.name] or found.get(pool.fields.get("like"))
    stated = [currency for currency in dict.fromkeys(found.values()) if currency]
    fx = {terms.currency: terms.fx for terms in parts.pools if terms.currency and terms.fx}
    for terms in (terms for terms in parts.pools if terms.fx and fx.get(terms.currency or "") != terms.fx):
        raise RequestError.at("/pools", f"The FX of {quoted(terms.name)} needs its Currency, and one rate for that")
    given = {str(code).upper(): worth for code, worth in (request.get("fx") or {}).items()}
    book = _books_currency(str(request.get("currency") or "").upper(), stated, fx | given)
    # The table's rates are in the currency that it has at 1, which need not be the book's.
    fx = {code: worth / fx.get(book or "", 1) for code, worth in fx.items()} | given
    if lacking := [code for code in stated if code != book and code not in fx]:
        cause = f"The book is in {book}, and has a pool in {lacking[0]}. Give what one {lacking[0]} is worth in {book}"
        raise RequestError.at("/fx", f"{cause}, as `fx` or in a column FX of the pools")
    curves: dict[str | None, Curve | None] = {}
    for pool in pools:
        currency = found[pool.name] or book
        if found[pool.name] is None and stated[1:]:
            raise RequestError.at(
                "/pools", f"The book has several currencies, and {quoted(pool.name or '')} states none"
            )
        pool.fields |= {"currency": currency} if currency else {}
        if "rate" in parts.given and currency not in curves:
            curves[currency] = curve_in(parts, currency, is_the_only_one=len(stated) < 2)
        if curve := curves.get(currency):
            pool.fields["rate"] = curve.as_field()
    if stated[1:] and not curves and not all("rate" in pool.fields for pool in pools):
        notes.append(f"One rate discounts {listed(stated)} alike.")
    fx = {code: worth for code, worth in fx.items() if code != book and code in stated}
    notes += [f"One {code} is worth {worth:g} {book}." for code, worth in fx.items()]
    return ({"currency": book} if book else {}) | ({"fx": fx} if fx else {})


def _books_currency(given: str, stated: Sequence[str], fx: dict[str, float]) -> str | None:
    """Unless it is given, the one whose rate is 1, or else the only one that has no rate."""
    candidates = [code for code in fx if fx[code] == 1] or [code for code in stated if code not in fx]
    if not given and len(candidates) != 1 and stated:
        cause = f"The pools are in {listed(stated)}. Give the book's `currency`, and `fx` for each other one"
        raise RequestError.at("/fx", f"{cause}; or a table of the pools with columns Currency and FX")
    return given or next(iter(candidates), None)
