"""Why a mark's figures may mislead."""

from collections.abc import Iterator, Sequence
from datetime import date

from solver.credit.conventions.legs import BP
from solver.jobs.calibration.verdict import USUAL_FACTORS
from solver.jobs.mark.book import Group, MarkedBook
from solver.jobs.mark.market_risk import far_names
from solver.jobs.mark.pools import MarkedPool
from solver.jobs.mark.tally import SHORTFALLS, Tally
from solver.jobs.pricing.diagnosis import NEAR_DAYS, ON_THE_MODEL_ALONE
from solver.jobs.pricing.market_warnings import LEAST_PLAUSIBLE
from solver.schema.base import printable
from solver.schema.book import Position
from solver.schema.book_results import FitShare, MaturityFit, PoolResult
from solver.schema.results import Notice

_USUAL_EXCESS_BP = 8  # CDX IG45's tranches stand about 6 bp above their index, which is a third of it at one year


def of_mark(
    book: MarkedBook, fits: Sequence[MaturityFit], pools: Sequence[PoolResult], tally: Tally, has_labels: bool
) -> Iterator[Notice]:
    """A warning about a pool's inputs is given once, at the first maturity that has it."""
    places = {pool.name: pool.place for pool in book.pools}
    of_fits = [(places[fit.pool], str(fit.maturity), each) for fit in fits for each in fit.warnings]
    far = [(*group.key, each) for group in book.live if not group.is_exact.all() for each in _far_from_quotes(group)]
    for group in book.live:
        names = {_far_name(book.request.positions[group.places[at]], day): None for at, day in far_names(group).items()}
        far += [(*group.key, notice) for notice in names]
    said: set[tuple[int, Notice] | Notice] = set()
    for number, (place, maturity, notice) in enumerate([*of_fits, *tally.notices, *far]):
        key = notice if notice.code == "scenario_left_out" else (place, notice)
        if number < len(of_fits) or key not in said or notice.code in (*SHORTFALLS, "no_quotes_near"):
            said.add(key)
            yield _about(book.pools[place], notice, maturity)
    for pool, result in zip(book.pools, pools, strict=True):
        yield from (_about(pool, notice) for notice in _of_pool(pool, result))
        yield from (
            _about(pool, notice, str(fit.maturity)) for fit in fits if fit.pool == pool.name for notice in _basis(fit)
        )
    for message in dict.fromkeys(message for source in book.request.sources for message in source.warnings):
        yield Notice(code="input_moved", message=message)
    if book.request.stress and not has_labels:
        message = "The standard scenarios of defaults are left out, as no name has a label."
        yield Notice(code="scenario_left_out", message=message)


def of_fits(group: Group, blend: Sequence[FitShare], fits: Sequence[MaturityFit]) -> Iterator[Notice]:
    """The warnings that a position inherits from the fits that value it."""
    yield from _far_from_quotes(group)
    for fit in (fits[share.fit] for share in blend):
        if any(warning.code == "poor_fit" for warning in fit.warnings):
            worst = max(abs(each.misfit or 0) / (each.width or 1) for each in fit.tranches)
            message = f"It rests on the fit to the quotes of {fit.maturity}, which misses one by {worst:.3g} widths."
            yield Notice(code="poor_fit", message=message)


def of_position(position: Position, far_quote: date | None) -> Iterator[Notice]:
    """`far_quote` is the maturity of a single name's nearest quote, if that is far from the position's."""
    if far_quote:
        yield _far_name(position, far_quote)
    if 0 < position.coupon_bp * BP < LEAST_PLAUSIBLE:
        yield Notice(code="check_units", message="Its coupon is below 0.2 bp. Write 5% as coupon_bp 500, not 0.05.")


def _far_name(position: Position, quoted: date) -> Notice:
    return Notice(
        code="no_quotes_near",
        message=f"The nearest quote of {printable(str(position.name))!r} is to {quoted}, so its CDS is valued at that "
        "quote's default rate. Its market CS01, its delta and its hedge are for the index to that date. "
        "For a better value, give the name a quote near the position's maturity.",
    )


def _far_from_quotes(group: Group) -> Iterator[Notice]:
    fitted = [group.pool.fits[at].maturity for at in group.pool.blend(group.maturity)]
    if len(fitted) == 1 and fitted[0] and abs((group.maturity - fitted[0]).days) > NEAR_DAYS:
        yield Notice(
            code="no_quotes_near",
            message=f"There are no quotes near this maturity, and the nearest are those of {fitted[0]}. "
            + ON_THE_MODEL_ALONE,
        )


def _basis(fit: MaturityFit) -> Iterator[Notice]:
    (least, most), basis = USUAL_FACTORS, fit.model.basis
    if basis < least or (basis > most and (basis - 1) * (fit.index_spread_bp or 0) > _USUAL_EXCESS_BP):
        yield Notice(
            code="tranches_far_from_index",
            message=f"The tranche quotes need a basis of {basis:.3g} on the index's spread, which real markets seldom "
            "do. Check that both are of the same day and series, or give the quotes' reference level.",
        )


def _of_pool(pool: MarkedPool, result: PoolResult) -> Iterator[Notice]:
    least, most = USUAL_FACTORS
    if result.index_factor is not None and not least < result.index_factor < most:
        yield Notice(
            code="names_far_from_index",
            message=f"The names' spreads are scaled by {result.index_factor:.3g} to meet the index's quote, which real "
            "markets seldom need. So the index sets the level, and the names do not. To move spreads, use a scenario. "
            "For a pool that is not this index, give it no index quote, and say which pool it is like.",
        )
    if pool.like:
        yield Notice(
            code="not_tied",
            message=f"It takes the fit of {printable(str(pool.index.name))!r} to its own spreads, and is tied to no "
            "quote. Its stated errors are numerical only: a dealer's price can be points away.",
        )
    elif not pool.is_quoted and pool.fits[0].maturity and pool.market.data.index is None:
        yield Notice(
            code="not_tied",
            message="It takes another mark's fit to its own spreads, and is tied to no quote. Its market CS01 and its "
            "hedge are for an index of its own names, and not for the index that was fitted. To hedge it in that, put "
            "both pools in one book, and say that this one is like the other.",
        )


def _about(pool: MarkedPool, notice: Notice, maturity: str | None = None) -> Notice:
    parts = [f"pool {printable(pool.name)!r}"] if pool.name is not None else []
    about = ", ".join(parts + [f"maturity {maturity}"] * bool(maturity))
    return Notice(code=notice.code, message=f"{about[0].upper()}{about[1:]}: {notice.message}") if about else notice
