"""A report as data, for the web page to draw."""

from collections.abc import Iterable

from solver.schema.base import Output
from solver.schema.printing import printable
from solver.schema.report import Paragraph, Report, ReportColumn, ReportRow, ReportTable
from solver.views import report
from solver.views.records import Records
from solver.views.tables import Block, Rank, Table

_MOST_ROWS = {Rank.MAIN: 5000, Rank.DETAIL: 5000, Rank.APPENDIX: 1000}
_GAUGE_WIDTHS = 3
"""At either end."""


def of_result(result: Output) -> Report:
    records = Records(result)
    return of_blocks(report.body(result, records, levels=True), report.warnings(result, records))


def of_blocks(blocks: Iterable[Block], warnings: Iterable[str] = ()) -> Report:
    drawn = (
        Paragraph(text=block) if isinstance(block, str) else _table(block) if isinstance(block, Table) else block
        for block in blocks
    )
    return Report(blocks=[block for block in drawn if block], warnings=list(warnings))


def _table(table: Table) -> ReportTable | None:
    table = table.cut(_MOST_ROWS[table.rank], "the workbook")
    if not (columns := table.cells()):
        return None
    records = [*table.records, *([table.total] if table.total else [])]
    extents = [table.extent(record) for record in records] if table.extent else []
    ends = [0, *(end for extent in extents for end in extent)]
    low, high = (-_GAUGE_WIDTHS, _GAUGE_WIDTHS) if table.drawing == "gauge" else (min(ends), max(ends))

    def place(x: float) -> float:
        return round(min(max((x - low) / ((high - low) or 1), 0), 1), 4)

    rows = [
        ReportRow(
            cells=[cells[at + 1] for _, cells in columns],
            aside=printable(table.aside(record) or "") if table.aside and record is not table.total else None,
            extent=(place(extents[at][0]), place(extents[at][1])) if extents else None,
        )
        for at, record in enumerate(records)
    ]
    return ReportTable(
        title=table.title,
        note=table.note,
        is_folded=table.rank is not Rank.MAIN,
        columns=[ReportColumn(heading=cells[0], is_words=column.is_words) for column, cells in columns],
        rows=rows[: len(table.records)],
        total=rows[-1] if table.total else None,
        drawing=table.drawing,
        zero=place(0) if extents else None,
        verdict=table.verdict,
        fit=table.fit,
    )
