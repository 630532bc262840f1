"""A mark's request, from its files."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Any

from solver.files.frames import json_of
from solver.files.library import File, checked_options, is_file, read_curve, read_portfolio, read_positions, read_quotes
from solver.files.options import FileOptions
from solver.files.results import Constituents, Curve, Parsed, Positions, Quotes
from solver.schema.base import RequestError, with_parts

_READERS: dict[str, Callable[..., Parsed]] = {
    "portfolio": read_portfolio,
    "quotes": read_quotes,
    "positions": read_positions,
    "rate": read_curve,
}


def mark_request(
    valuation_date: date | str,
    portfolio: File | Constituents | Mapping[str, Any],
    quotes: File | Quotes | list[Any],
    positions: File | Positions | list[Any],
    rate: File | Curve | Mapping[str, Any] | float,
    *,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    on_read: Callable[[str, Parsed], None] | None = None,
    **fields: Any,
) -> dict[str, Any]:
    """A mark's request, as JSON would have it. Each part is a file, what a reader made of one, or the field itself.

    The valuation date settles a file of several days, and the index's quotes go to the portfolio. `options` has the
    readers' options by part, as in `{"portfolio": {"tier": "SNRFOR"}}`; `on_read(part, parsed)` gets each file's
    notes; and other `fields`, such as `label`, go into the request. A fault's pointer starts with its part.
    """
    day = checked_options(FileOptions, {"valuation_date": valuation_date}).valuation_date
    parts: dict[str, Any] = {"portfolio": portfolio, "quotes": quotes, "positions": positions, "rate": rate}
    files = [part for part, given in parts.items() if is_file(given)]
    problems = []
    if unused := [part for part, given in (options or {}).items() if given and part not in files]:
        raise RequestError.at("/options", f"{unused[0]!r} is not among the parts that are files: {', '.join(files)}")
    for part in files:
        try:
            parts[part] = _READERS[part](parts[part], **{"valuation_date": day, **(options or {}).get(part, {})})
        except RequestError as error:
            problems += [each.model_copy(update={"pointer": f"/{part}{each.pointer}"}) for each in error.problems]
        else:
            if on_read:
                on_read(part, parts[part])
    if problems:
        raise RequestError(problems)
    return with_parts(json_of({"valuation_date": str(day), **parts, **fields}))
