"""Results as people and spreadsheets take them. Each table is described once, and every medium draws on that.

    result -> records (unrounded, under the API's names) -> a frame, JSON, CSV or a workbook (export)
                 |-> report (rounded, under headings)    -> the terminal (text), a notebook, the web page (page)
                 `-> plots

A result loads this on first use, through `presenter`. It is here, and not in `tranchery`, so that results print alike
in any program.
"""
