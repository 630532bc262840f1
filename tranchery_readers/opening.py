"""From a file's bytes to its tables of one kind, each with its remarks."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from solver.schema import RequestError
from tranchery_readers.kinds import (
    CONSTITUENTS,
    CURVE,
    POOL_SHEETS,
    POSITIONS,
    QUOTES,
    SCENARIO_SHEETS,
    VOCABULARIES,
    Kind,
    looks_like,
)
from tranchery_readers.options import FileOptions, OptionsT
from tranchery_readers.table.cells import (
    MAX_COLUMNS,
    UNSAVED,
    Sheet,
    doubt,
    letter,
    listed,
    quoted,
    rows_named,
    same_text,
    tidy,
)
from tranchery_readers.table.decoding import decode
from tranchery_readers.table.delimited import read_delimited, split_single_column
from tranchery_readers.table.finding import Table, from_first_number, under_known_headings
from tranchery_readers.table.headings import word_set, words_in
from tranchery_readers.table.reading import Reading
from tranchery_readers.table.records import TOTAL
from tranchery_readers.table.remarks import Remarks
from tranchery_readers.table.reshaping import unpivoted, with_coupons_split, with_merged_cells_filled, with_pairs_split
from tranchery_readers.table.workbook import is_workbook, read_workbook

MAX_FILE_BYTES = 8_000_000
Source = bytes | Mapping[str, bytes]
"""A file, or a set of files by their names."""

_KINDS = (CONSTITUENTS, QUOTES, POSITIONS, CURVE)
_RESULTS = word_set("mtm pv npv pnl pl p l cs01 dv01 pv01 value accrued jtd change check")


def sheets_in(data: Source, options: FileOptions, notes: list[str]) -> list[Sheet]:
    """Of a set of files, each text file is a sheet under its own name."""
    if sum(map(len, [data] if isinstance(data, bytes) else data.values())) > MAX_FILE_BYTES:
        raise RequestError.at("", f"The file is larger than {MAX_FILE_BYTES // 10**6} MB")
    if not isinstance(data, bytes):
        sheets = [sheet for name, content in data.items() for sheet in _sheets_of_one(name, content, options, notes)]
        if options.sheet and not (sheets := [x for x in sheets if same_text(x.title, options.sheet)]):
            raise doubt("sheet", f"No file or sheet is called {quoted(options.sheet)}. Set `sheet`")
    elif is_workbook(data):
        sheets = [split_single_column(sheet, VOCABULARIES) for sheet in read_workbook(data, options.sheet)]
    elif options.sheet:
        raise doubt("sheet", "The file is text, which has no sheets")
    else:
        sheets = [read_delimited(decode(data, options.encoding, notes), VOCABULARIES)]
    if not (sheets := [sheet for sheet in sheets if sheet.rows]):
        raise RequestError.at("", "The file is empty")
    return sheets


def _sheets_of_one(name: str, content: bytes, options: FileOptions, notes: list[str]) -> list[Sheet]:
    try:
        sheets = sheets_in(content, options.model_copy(update={"sheet": None}), notes)
    except RequestError as error:
        named = (each.model_copy(update={"detail": f"In {quoted(name)}: {each.detail}"}) for each in error.problems)
        raise RequestError(named) from None
    return sheets if sheets[1:] else [replace(sheets[0], title=tidy(name.rpartition(".")[0] or name))]


def open_tables(
    data: Source, kind: Kind, options: OptionsT, prepared: Callable[[Sheet], Sheet] = lambda sheet: sheet
) -> list[Reading[OptionsT]]:
    """One for each sheet that could hold that kind, with the columns that the options name."""
    notes: list[str] = []
    sheets = sheets_in(data, options, notes)
    others = POOL_SHEETS.union(SCENARIO_SHEETS, *(each.sheet_names for each in _KINDS if each is not kind))
    others -= {"portfolio", "curve", "curves", "rates"}  # these name other things too
    theirs = [
        each for each in sheets if each.title.casefold() in others or str(each.rows[0][0]).casefold() == "scenario"
    ]
    sheets = [prepared(each) for each in sheets if each not in theirs or len(theirs) == len(sheets)]
    looks = [looks_like(sheet) for sheet in sheets]
    fitting = [sheet for sheet, kinds in zip(sheets, looks, strict=True) if kind in kinds or not kinds]
    found = [table for sheet in fitting if (table := _table(sheet, kind, options))]
    tables = [table for table in found if any(map(table.holds_numbers, table.columns))] or found
    for sheet in () if tables else sheets:
        refuse_lost_cells(Table(sheet, [], sheet.rows, ()))
    if not tables and (other := next((kinds[0] for kinds in looks if kinds and kind not in kinds), None)):
        raise RequestError.at("", f"The file looks like {other.holds}, not {kind.holds}")
    tables = tables or [from_first_number(max(sheets, key=lambda sheet: len(sheet.rows)), kind.vocabulary)]
    return [_reading(table, kind, options, [*notes]) for table in tables]


def which_sheet(readings: Sequence[Reading[FileOptions]], kind: Kind) -> RequestError:
    titles = [reading.table.sheet.title for reading in readings]
    cause = f"Several sheets could hold {kind.holds}: {listed([quoted(title) for title in titles])}. Set `sheet`"
    return doubt("sheet", cause, titles)


def _table(sheet: Sheet, kind: Kind, options: FileOptions) -> Table | None:
    named = [wanted for role in kind.vocabulary.essential if (wanted := getattr(options, f"{role}_column", None))]
    history = (
        unpivoted(sheet, kind.label_heading, kind.is_label, kind.vocabulary) if kind.is_label and not named else None
    )
    return history or under_known_headings(sheet, kind.vocabulary, named)


def _reading(table: Table, kind: Kind, options: OptionsT, notes: list[str]) -> Reading[OptionsT]:
    refuse_lost_cells(table)
    if table.sheet.title:
        notes.append(f"Read the sheet {quoted(table.sheet.title)}.")
    if table.above:
        notes.append(f"Skipped {rows_named(table.above)}, above the table.")
    roles = {at: match.role for at, match in enumerate(map(kind.vocabulary.role_of, table.headings)) if match}
    coupon = next((at for at, role in roles.items() if role == "coupon"), None)
    table = with_merged_cells_filled(table, [at for at, role in roles.items() if role == "notional"])
    table = with_coupons_split(table, [at for at, role in roles.items() if role in ("upfront", "quote")], coupon)
    table = with_pairs_split(table, [at for at, role in roles.items() if role in kind.vocabulary.levels])
    reading = Reading(table, kind.vocabulary, options, notes, bearing=kind.bearing)
    reading.remarks = Remarks.of(table, reading.is_ignored)
    reading.take_overrides()
    return reading


def refuse_lost_cells(table: Table) -> None:
    """Formulas with no saved value are harmless only in a total, or in a column of results such as MTM."""
    if table.sheet.is_too_wide:
        raise RequestError.at("", f"The sheet {quoted(table.sheet.title)} has more than {MAX_COLUMNS:,} columns")
    results = {at for at, heading in enumerate(table.headings) if words_in(heading) & _RESULTS}
    results -= {at for at in results if any(each.role_of(table.headings[at]) for each in VOCABULARIES)}
    for row in table.sheet.rows:
        if UNSAVED in row.cells and not TOTAL.fullmatch(row.filled[0]):
            for column in (at for at, cell in enumerate(row.cells) if cell == UNSAVED and at not in results):
                cause = f"Row {row.number}, column {letter(column)} of the sheet {quoted(table.sheet.title)}"
                remedy = "Open the workbook in a spreadsheet and save it, so that its formulas have saved values"
                raise RequestError.at(
                    f"/rows/{row.number}/{letter(column)}", f"{cause} is a formula with no saved value. {remedy}"
                )
