"""What a reader can be told. Each option is also a query parameter of the reader's route."""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, Field, model_validator

from solver.schema.base import Input
from solver.schema.timing import DayCount
from tranchery_readers.table.options import Choice, Choices, Day, joined
from tranchery_readers.table.options import FileOptions as FileOptions

NAME_DEFAULTS = {"pricing": {"tenors": "5Y", "bid_ask": "ask"}, "mark": {"tenors": "all", "bid_ask": "mid"}}
"""How names are read unless the options say otherwise: by the route and by a command with a request, and by
`read_portfolio`, marks and the page."""

RateUnit = Literal["bp", "percent", "decimal"]
ShareUnit = Literal["fraction", "percent"]
OptionsT = TypeVar("OptionsT", bound=FileOptions)


class ContractOptions(FileOptions):
    """Overrides for files of credit contracts."""

    coupon_bp: Annotated[float, Field(ge=0, le=1e5)] | None = None
    """The fixed coupon, in basis points, of rows that state none; or the one to take, of several."""
    coupon_column: Choice | None = None
    """The column of fixed coupons, or `none`."""
    coupon_unit: RateUnit | None = None
    """The unit of coupons that carry none: 100 bp is 100, 1 or 0.01."""
    maturity: Choice | None = None
    """A tenor or a date: the one to take, of several; or that of tranches which state none."""
    index: Choice | None = None
    """The index, series or pool to take, of several; or that of rows which state none. `none` takes all as one."""
    pool_column: Choice | None = None
    """The column of each row's index or pool, or `none`."""
    short_dates: Literal["month_year", "as_saved"] | None = None
    """A maturity that a spreadsheet shows as 27-Dec: December 2027, or the day that it saved."""


class LevelOptions(ContractOptions):
    """Overrides for files of market levels: spreads, upfronts and prices."""

    spread_column: Choice | None = None
    """The column of spreads: its heading, its letter, or its number from 1."""
    upfront_column: Choice | None = None
    """The column of upfronts, or `none`."""
    price_column: Choice | None = None
    """The column of prices, or `none`."""
    spread_unit: RateUnit | None = None
    """The unit of spreads that carry none: 55 bp is 55, 0.55 or 0.0055."""
    upfront_unit: RateUnit | None = None
    """The unit of upfronts that carry none: 2.5 points are 250 bp, 2.5 or 0.025."""
    source: Choice | None = None
    """The dealer or source to take, of several."""
    coupon_place: Literal["first", "last"] | None = None
    """Where the coupon stands in a cell such as `5% + 1%`."""


class ReadOptions(LevelOptions):
    """Overrides for a file of constituents. A column is given by its heading, its letter or its number."""

    defaults: Literal["pricing", "mark"] = "pricing"
    """With `mark`, `tenors` is `all` and `bid_ask` is `mid` unless they are given."""
    tenors: Literal["5Y", "all"] = "5Y"
    """Whether each name gets its five-year spread, or its whole curve."""
    bid_ask: Literal["ask", "mid", "bid"] = "ask"
    """What to take where there are a bid and an ask, and no mid."""
    quoted_as: Literal["spread", "upfront", "price"] | None = None
    """What a column holds whose heading leaves it open, such as `Mid` or `Last Price`."""
    name_column: Choice | None = None
    """The column of names, or `none`."""
    recovery_column: Choice | None = None
    """The column of recoveries, or `none`."""
    weight_column: Choice | None = None
    """The column of weights or notionals, or `none`."""
    sector_column: Choice | None = None
    """The column of sectors, or `none`."""
    isin_column: Choice | None = None
    """The column of ISINs, or `none`."""
    simm_bucket_column: Choice | None = None
    """The column of SIMM's buckets, or `none`."""
    status_column: Choice | None = None
    """The column that marks defaulted names, or `none`."""
    recovery_unit: ShareUnit | None = None
    """The unit of recoveries that carry none: 40% is 0.4 or 40."""
    tier: Choices | None = None
    """The seniority to take, of a name's several. A list such as `SNRLAC,SNRFOR` is an order of preference."""
    clause: Choices | None = None
    """The restructuring clause to take, of a name's several; or a list."""
    repeats: Literal["keep", "first", "last"] | None = None
    """Rows that repeat a name for no stated reason: keep them as names, or take the first or the last."""
    missing: Literal["drop", "median"] | None = None
    """A name with no quote: leave it out, or give it the median of the others."""
    defaulted: Literal["loss", "drop"] = "loss"
    """A defaulted name: count its realised loss, or just leave it out."""
    defaulted_recovery: Annotated[float, Field(ge=0, le=1)] | None = None
    """The fraction that was recovered from defaulted names which state none."""

    @model_validator(mode="before")
    @classmethod
    def _with_defaults(cls, given: Any) -> Any:
        is_for_mark = isinstance(given, dict) and given.get("defaults") == "mark" and not given.get("layout")
        return NAME_DEFAULTS["mark"] | given if is_for_mark else given


class TrancheOptions(ContractOptions):
    """Overrides for files of tranches."""

    tranche_column: Choice | None = None
    """The column of ranges such as `3-6%`."""
    attach_column: Choice | None = None
    """The column of attachment points."""
    detach_column: Choice | None = None
    """The column of detachment points."""
    attach_unit: ShareUnit | None = None
    """The unit of attachment and detachment points that carry none: 3% is 0.03 or 3."""


class QuoteOptions(TrancheOptions, LevelOptions):
    """Overrides for a file of tranche quotes. A column is given by its heading, its letter or its number."""

    quote_column: Choice | None = None
    """A column that holds upfronts and spreads alike."""
    quoted_as: (
        Annotated[
            str, Field(pattern=r"^(spread|upfront|price)(, ?(spread|upfront|price)){0,99}$"), BeforeValidator(joined)
        ]
        | None
    ) = None
    """What such a column holds: `upfront`, `spread` or `price`; or a list, for each tranche from the lowest."""
    missing: Literal["drop"] | None = None
    """Leave out the tranches that have no quote."""
    reference_column: Choice | None = None
    """The column of the index's level that the tranches are quoted against, or `none`."""
    reference_as: Literal["spread", "price"] | None = None
    """What that level is, and the index's own where its column leaves that open."""
    correlation_column: Choice | None = None
    """The column of base correlations, or `none`."""
    delta_column: Choice | None = None
    """The column of the dealer's deltas, or `none`."""


class PositionOptions(TrancheOptions):
    """Overrides for a file of positions. A column is given by its heading, its letter or its number."""

    label_column: Choice | None = None
    """The column of labels, or `none`."""
    id_column: Choice | None = None
    """The column of trades' identifiers, or `none`."""
    book_column: Choice | None = None
    """The column of trading books, or `none`."""
    counterparty_column: Choice | None = None
    """The column of counterparties, or `none`."""
    status_column: Choice | None = None
    """A column that says which trades have ended, or `none`."""
    notional_column: Choice | None = None
    """The column of notionals."""
    side_column: Choice | None = None
    """The column of sides, or `none`."""
    notional_unit: Literal["units", "thousands", "millions"] | None = None
    """The unit of notionals that carry none."""
    notional_is: Literal["original"] | None = None
    """Take notionals that are called current as the original ones: no default has touched them."""
    name_column: Choice | None = None
    """The column of the names that single-name CDS are on, or `none`."""
    trade_date_column: Choice | None = None
    """The column of trade dates, from which tenors run, or `none`."""
    later_trades: Literal["keep", "drop"] | None = None
    """What to do with trades that were made after the valuation date."""
    traded_column: Choice | None = None
    """The column of the upfronts or prices at which the positions were traded, or `none`."""
    upfront_unit: RateUnit | None = None
    """The unit of those upfronts."""
    sides: Literal["as_written", "reversed"] | None = None
    """`reversed`: the sides are the counterparty's, or are of risk, so that Buy sells protection."""
    long: Literal["buy", "sell"] | None = None
    """Whether a position that is long, or has only a positive notional or coupon, buys or sells protection."""


class CurveOptions(FileOptions):
    """Overrides for a rate curve. A column is given by its heading, its letter or its number."""

    rate_column: Choice | None = None
    """The column of rates or discount factors."""
    quoted_as: Literal["par_rates", "zero_rates", "discount_factors"] | None = None
    """What it holds: overnight swap rates, zero rates or discount factors."""
    rate_unit: RateUnit | None = None
    """The unit of rates that carry none: 2.5% is 250, 2.5 or 0.025."""
    day_count: DayCount | None = None
    """That of the rates."""
    compounding: Literal["continuous", "annual", "semi", "quarterly", "monthly"] | None = None
    """That of zero rates. Swaps are `annual`."""
    curve: Choice | None = None
    """The curve to take, of several."""
    missing: Literal["drop"] | None = None
    """Leave out the pillars that have no rate."""


class BookOptions(Input):
    """How to read a workbook that holds a whole book."""

    valuation_date: Day | None = None
    """The day of the mark. If absent, the one that the files state."""
    read: Annotated[tuple[Annotated[str, Field(max_length=250)], ...], Field(max_length=16)] = ()
    """A reader's option, as in `positions.long=sell`, for `portfolio`, `quotes`, `positions` or `curve`."""
