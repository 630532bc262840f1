"""Python's, NumPy's and pandas' values as JSON would have them.

Nothing here imports NumPy or pandas: a value can only be theirs if the caller has done so.
"""

import sys
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from pydantic import BaseModel

from solver.schema.base import RequestError, json_pointer, printable
from solver.schema.json_body import MAX_DEPTH

Place = tuple[str, ...]
"""The way to a value in its request, which says what a table stands for."""
FromTable = Callable[[Any, Place], Any]


def is_frame(value: object) -> bool:
    return _is(value, "pandas", "DataFrame")


def _is(value: object, module: str, *types: str) -> bool:
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(value, tuple(getattr(loaded, name) for name in types))


def as_json(value: Any, place: Place, from_table: FromTable) -> Any:
    """`from_table` says what a DataFrame or a Series stands for."""
    if value is None or type(value) in (str, float, int, bool) or isinstance(value, BaseModel):
        return value
    if len(place) > MAX_DEPTH:
        raise refused(place, f"It is nested more than {MAX_DEPTH} levels deep")
    if isinstance(value, Mapping):
        return {
            (name := str(as_json(key, place, from_table))): as_json(item, (*place, name), from_table)
            for key, item in value.items()
        }
    if _is(value, "pandas", "DataFrame", "Series"):
        return from_table(value, place)
    if _is(value, "numpy", "generic", "ndarray") and value.ndim == 0:
        return _from_numpy(value[()], place, from_table)
    if isinstance(value, date) or type(value).__name__ == "NAType":
        return _day(value)
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | bytearray):
        return [as_json(item, (*place, str(at)), from_table) for at, item in enumerate(value)]
    return value


def _from_numpy(value: Any, place: Place, from_table: FromTable) -> Any:
    if _is(value, "numpy", "floating"):
        return float(str(value))  # so that single precision's 0.03 is 0.03, and not 0.029999999
    if _is(value, "numpy", "datetime64"):
        value = value.astype("datetime64[D]")
    return as_json(value.item() if _is(value, "numpy", "generic") else value, place, from_table)


def _day(moment: Any) -> str | None:
    """A timestamp stands for its day, in its own time zone. pandas' NA and NaT stand for nothing."""
    if type(moment).__name__ in ("NAType", "NaTType"):
        return None
    return str(moment.date() if isinstance(moment, datetime) else moment)


def refused(place: Place, cause: str) -> RequestError:
    return RequestError.at(json_pointer(map(printable, place)), cause)
