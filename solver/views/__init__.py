"""Results as people and spreadsheets take them. Each table is described once, and every medium draws on that.

    result -> records (unrounded, under the API's names) -> a frame, CSV or a workbook (export)
                 |-> report (rounded, under headings)    -> text, HTML or the terminal (tables)
                 `-> plots

A result loads this on first use. It is here, and not in `tranchery`, so that results print alike in any program.
"""
