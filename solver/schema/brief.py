"""Short prints of requests and results, whose lists run to thousands of entries."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

_LONGEST_FIELD = 160
_LONGEST_LISTING = 2500


class _Verbatim(str):
    __slots__ = ()
    __repr__ = str.__str__


def brief_fields(model: BaseModel) -> Iterator[tuple[str, object]]:
    """Those that hold something. One that would be long is only named."""
    for name, value in vars(model).items():
        if value is not None and not (isinstance(value, list | tuple) and not value):
            yield name, _Verbatim(_brief(value))


def _brief(value: object) -> str:
    if isinstance(value, BaseModel):
        fields = vars(value)
        if "rmse" in fields:
            return str(value)
        text = f"{type(value).__name__}({value.__repr_str__(', ')})"  # type: ignore[misc]
        return text if len(text) <= _LONGEST_FIELD else f"{type(value).__name__}(…)"
    if not isinstance(value, list | tuple | dict):
        return repr(value)
    if len(value) <= _LONGEST_FIELD // 10:
        text = repr(value) if isinstance(value, dict) else f"[{', '.join(map(_brief, value))}]"
        if len(text) <= _LONGEST_FIELD and "…" not in text:
            return text
    return f"[… {len(value):,} {'entry' if len(value) == 1 else 'entries'}]"


class Listing(list[Any]):
    """A list that prints its first entries, and counts the rest."""

    def __repr__(self) -> str:
        shown: list[str] = []
        for entry in self:
            text = repr(entry)
            if shown and sum(map(len, shown)) + len(text) > _LONGEST_LISTING:
                shown.append(f"… {len(self) - len(shown):,} more")
                break
            shown.append(text)
        return "[" + ",\n ".join(shown) + "]"
