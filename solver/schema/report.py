"""A result laid out for people: figures rounded by their errors, under headings. The web page draws it as it comes.

Its wording and its order may change. Programs should read the result, or its tables.
"""

from typing import Annotated, Literal

from pydantic import Field

from solver.schema.base import Output

Drawing = Literal["bars", "gauge"]


class Heading(Output):
    """Starts a section, which runs to the next."""

    kind: Literal["heading"] = "heading"
    """Always `heading`."""
    title: str
    """A few words."""
    note: str = ""
    """What else there is to say of the whole section."""
    is_pool: bool = False
    """Whether the section is one of several pools."""
    is_folded: bool = False
    """Whether it is for those who ask."""


class Paragraph(Output):
    """A few sentences."""

    kind: Literal["paragraph"] = "paragraph"
    """Always `paragraph`."""
    text: str
    """The sentences."""


class Headlines(Output):
    """The figures to read first."""

    kind: Literal["headlines"] = "headlines"
    """Always `headlines`."""
    figures: list[tuple[str, str]]
    """Each one's title, and the figure with its error."""


class Series(Output):
    """One line of a plot."""

    name: str
    """For the legend."""
    points: list[tuple[float, float]]
    """Each one's x and y."""
    style: Literal["line", "dots", "both"] = "both"
    """How it is drawn."""


class Plot(Output):
    """Lines over one axis."""

    kind: Literal["plot"] = "plot"
    """Always `plot`."""
    title: str
    """What y is, with its unit."""
    x_title: str
    """What x is."""
    x_ticks: list[float] | None = None
    """Where x is marked, if not evenly."""
    is_logarithmic: bool = False
    """Whether y is."""
    series: list[Series]
    """The lines."""


class ReportColumn(Output):
    """A column of a table."""

    heading: str
    """With its unit."""
    is_words: bool
    """False for figures."""


class ReportRow(Output):
    """A row of a table."""

    cells: list[str]
    """One for each column. The first names the row."""
    aside: str | None = None
    """Small print for under its name."""
    extent: tuple[float, float] | None = None
    """Where its drawing starts and ends, from 0 on the left to 1 on the right."""


class ReportTable(Output):
    """A table."""

    kind: Literal["table"] = "table"
    """Always `table`."""
    title: str
    """A few words."""
    note: str
    """How to read it."""
    is_folded: bool
    """Whether it is for those who ask."""
    columns: list[ReportColumn]
    """Those that hold something."""
    rows: list[ReportRow]
    """The note says so where they are not all."""
    total: ReportRow | None
    """A last row."""
    drawing: Drawing | None
    """What is drawn in each row: a bar, or a gauge whose middle third is a quote's width either way."""
    zero: float | None
    """Where 0 is in the drawings."""
    verdict: tuple[str, bool] | None
    """A judgement in a few words, and whether it is good."""
    fit: int | None
    """The entry of a mark's `fits` that it shows, if that was made at the level of the mark and so prices as it is."""


class Report(Output):
    """All that is shown of a result."""

    blocks: list[Annotated[Heading | Paragraph | Headlines | Plot | ReportTable, Field(discriminator="kind")]]
    """In reading order."""
    warnings: list[str]
    """What looks wrong."""
