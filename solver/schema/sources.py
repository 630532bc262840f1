"""The record of the files that a mark's request was made from."""

from typing import Annotated, Literal

from pydantic import Field, JsonValue, StrictBool

from solver.schema.base import Input
from solver.schema.fields import Currency, Date, Label

PartName = Literal["portfolio", "quotes", "positions", "rate", "pools", "scenarios"]
"""The fields of a mark's request that can come from files."""

MAX_SOURCES = 1_000
MAX_SOURCE_WARNINGS = 20


class SourceFile(Input, home="a mark's sources[]"):
    """A file that one part of the request came from. A workbook has an entry for each part that it gave."""

    name: Annotated[str, Field(max_length=255)] | None = None
    """The file's name, without its folder; null if it came as bytes."""
    sha256: Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")] | None = None
    """The digest of its bytes."""
    kind: PartName
    """The part that it gave."""
    date: Date | None = None
    """The day that it states; or else the valuation date for which it was read."""
    layout: dict[str, JsonValue] | None = None
    """How it was read."""
    settled: StrictBool = False
    """Whether a person chose that layout, by options or by giving it. The same export is then never read otherwise."""
    pools: Annotated[tuple[Label, ...], Field(max_length=1_000)] = ()
    """The pools that it served. In a mark of one pool, the one that the file names."""
    currency: Currency | None = None
    """In a mark of one pool, the currency that the file states."""
    warnings: Annotated[tuple[Annotated[str, Field(max_length=1_000)], ...], Field(max_length=MAX_SOURCE_WARNINGS)] = ()
    """Its figures that had moved implausibly since the previous mark. The mark's result repeats them."""


Sources = Annotated[tuple[SourceFile, ...], Field(max_length=MAX_SOURCES)]
