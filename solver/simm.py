"""What ISDA SIMM calls a mark's issuers, indices and currencies, for the rows of a CRIF."""

import re
from collections.abc import Iterator
from typing import NamedTuple, get_args

from solver.schema import MarkRequest, MarkResult, RequestError
from solver.schema.base import printable
from solver.schema.mark import DealersRisk
from solver.schema.portfolio import RESIDUAL_BUCKET, Name, Portfolio
from solver.schema.results import Notice

CRIF_MEASURES: tuple[DealersRisk, ...] = get_args(DealersRisk)
UNNAMED_INDEX = "Index"

_USUAL_POOL_SIZE = 125
_MOST_LISTED = 3
_REGULAR_VOLATILITY = frozenset("USD EUR GBP CHF AUD NZD CAD SEK NOK DKK HKD KRW SGD TWD".split())  # noqa: SIM905
# The four families whose tranches trade. A pool's name is matched whole, without its punctuation, series and tenor.
_FAMILIES = {
    "CDX IG": "(cdx)?(na)?ig",
    "CDX HY": "(cdx)?(na)?hy",
    "iTraxx Main": "(itraxx|itrx|itx)?(europe|eur)?main|(itraxx|itrx|itx)(europe|eur|eb)?",
    "iTraxx XO": "(itraxx|itrx|itx)?(europe|eur)?(crossover|xover|xo)|itxex",
}


class Issuer(NamedTuple):
    qualifier: str
    bucket: str
    has_isin: bool
    has_bucket: bool


def issuers(mark: MarkResult) -> dict[str | None, list[list[Issuer]]]:
    """For each pool and each of its names, the issuers that share its risk: one, unless the names are not listed.

    A name takes the ISIN and the bucket that it lacks from a name of the same label in another pool.
    """
    portfolios = mark.portfolios()
    labelled = [name for each in portfolios.values() for name in each.names or () if name.name][::-1]
    isins = {name.name: name.isin for name in labelled if name.isin}
    buckets = {name.name: name.simm_bucket for name in labelled if name.simm_bucket}

    def issuer(pool: str | None, at: int, name: Name) -> Issuer:
        isin, bucket = name.isin or isins.get(name.name), name.simm_bucket or buckets.get(name.name)
        label = name.name or f"{pool or 'name'} #{at}"
        qualifier = "ISIN:" + isin.strip().removeprefix("ISIN:") if isin else label
        return Issuer(qualifier, bucket or RESIDUAL_BUCKET, bool(isin), bool(bucket))

    return {
        pool: [[issuer(pool, at, name)] for at, name in enumerate(portfolio.names)]
        if portfolio.names
        else [[issuer(pool, at, Name.model_construct()) for at in range(equal_names(portfolio))]]
        for pool, portfolio in portfolios.items()
    }


def equal_names(portfolio: Portfolio) -> int:
    """The size of a mark's pool whose names are not listed."""
    return portfolio.pool_size or _USUAL_POOL_SIZE


def index_family(pool: str | None) -> str | None:
    """Such as `iTraxx Main` for `Main S38`; None if the pool's name does not say."""
    letters = re.sub(r"[\W_]|^markit", "", (pool or "").casefold())
    family = re.sub(r"((series|s)?\d+((version|v)\d+)?y?)?$", "", letters, count=1)
    return next((name for name, pattern in _FAMILIES.items() if re.fullmatch(pattern, family)), None)


def rate_bucket(currency: str) -> str:
    """The currency's group, by the volatility of its rates."""
    return "1" if currency in _REGULAR_VOLATILITY else "2" if currency == "JPY" else "3"


def dollar_rates(request: MarkRequest) -> dict[str, float]:
    """What one unit of each currency is worth in US dollars. It refuses a request that does not say."""
    currency = request.currency or (request.pools[0].currency if request.pools else None)
    if currency is None:
        cause = "A CRIF states each amount's currency: give the book's. Unless it is USD, give fx for USD too"
        raise RequestError.at("/currency", cause)
    rates = (request.fx or {}) | {currency: 1.0}
    if "USD" not in rates:
        raise RequestError.at(
            "/fx", f"A CRIF gives each amount in dollars too: say what one USD is worth in {currency}"
        )
    return {each: rate / rates["USD"] for each, rate in rates.items()}


def stand_in_warnings(mark: MarkResult) -> Iterator[Notice]:
    """Where the CRIF has a stand-in for what the request does not give."""
    known = issuers(mark)
    at_risk = {
        issuer: None
        for pool in mark.pools
        for at in sorted({at for holder in pool.name_tenor_cs01 or () for at in holder.names})
        for issuer in known[pool.name][at]
    }
    if names := [each.qualifier for each in at_risk if not each.has_isin]:
        yield Notice(code="no_isin", message=f"The CRIF has labels for the names that have no isin: {_listed(names)}.")
    if names := [each.qualifier for each in at_risk if not each.has_bucket]:
        message = f"The CRIF has the bucket Residual for the names that have no simm_bucket: {_listed(names)}."
        yield Notice(code="no_simm_bucket", message=f"{message} As a rule, that overstates the margin.")
    pools = dict.fromkeys(each.pool for each in mark.totals.base_correlation01 or ())
    if names := [pool or UNNAMED_INDEX for pool in pools if index_family(pool) is None]:
        yield Notice(
            code="no_index_family",
            message=f"The CRIF has {_listed(names)} in place of an index family, so that risk to base correlations "
            "is not netted with other series'. Name the pool after its index, as in 'Main S38' or 'CDX IG45': in "
            "files, by a column of the index's name.",
        )


def _listed(names: list[str]) -> str:
    more = len(names) - _MOST_LISTED
    return ", ".join(repr(printable(name)) for name in names[:_MOST_LISTED]) + f" and {more:,} more" * (more > 0)
