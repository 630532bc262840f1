"""A request as Python programs build it, turned into what JSON would have. The library and the client share this."""

from collections.abc import Mapping
from typing import Any, TypeVar, overload

from pydantic import BaseModel

from solver.schema.base import with_parts
from solver.schema.python_values import Place, as_json

ModelT = TypeVar("ModelT", bound=BaseModel)


@overload
def plain_request(request: Mapping[str, Any]) -> dict[str, Any]: ...
@overload
def plain_request(request: ModelT) -> ModelT: ...
def plain_request(request: Any) -> Any:
    """What is no mapping is left for validation to accept or refuse."""
    if not isinstance(request, Mapping):
        return request
    return with_parts(as_json(request, (), _from_table))


def _from_table(table: Any, place: Place) -> Any:
    from tranchery_readers.frames import from_pandas  # most requests hold no table, and need no reader

    return from_pandas(table, place)
