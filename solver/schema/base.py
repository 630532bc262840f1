"""What every request model shares: strict numbers, no unknown fields, and refusals that point at a field."""

import inspect
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, Strict, ValidationError, model_validator
from pydantic_core import InitErrorDetails, PydanticCustomError

from solver.schema.brief import Listing, brief_fields

MOST_PROBLEMS = 50
_LONGEST_ECHO = 60
_MOST_LISTED = 8
# A model's validator is built on first use, since a command needs few of them.
_CONFIG = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True)


class Problem(BaseModel, frozen=True, use_attribute_docstrings=True):
    """One fault of a request."""

    pointer: str
    """A JSON pointer into the body; empty for the whole body; `/query/NAME` or `/header/NAME` for a parameter."""
    detail: str
    """The cause."""
    option: str | None = Field(default=None, exclude_if=lambda option: option is None)
    """Where a file is in doubt: the reader's option that settles it."""
    choices: tuple[str, ...] | None = Field(default=None, exclude_if=lambda choices: choices is None)
    """Values to offer for that option."""


class RequestError(ValueError):
    """A request that cannot be computed."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "; ".join(f"{problem.pointer or 'request'}: {problem.detail}" for problem in self.problems)

    @classmethod
    def at(cls, pointer: str, detail: str) -> "RequestError":
        return cls([Problem(pointer=pointer, detail=detail)])

    def moved(self, homes: Mapping[str, str]) -> "RequestError":
        """The same faults in a larger request, where the fields that they point into have these `homes`."""

        def moved(pointer: str) -> str:
            field = max((each for each in homes if f"{pointer}/".startswith(f"{each}/")), key=len, default=None)
            return pointer if field is None else homes[field] + pointer.removeprefix(field)

        return RequestError(each.model_copy(update={"pointer": moved(each.pointer)}) for each in self.problems)

    @classmethod
    def from_pydantic(cls, errors: Iterable[Mapping[str, Any]]) -> "RequestError":
        """From `ValidationError.errors()`. Values are never echoed: they may be NaN, or huge."""
        problems = [
            Problem(pointer=_pointer(error["loc"]), detail=_detail(error))
            for error in errors
            # A list whose items were all refused is reported as too short as well.
            if not (error["type"] == "too_short" and error["input"])
        ]
        return cls(problems[:MOST_PROBLEMS])


@contextmanager
def fields_at(homes: Mapping[str, str]) -> Iterator[None]:
    """Moves the refusals that are raised inside, as `RequestError.moved` does."""
    try:
        yield
    except RequestError as error:
        raise error.moved(homes) from None


def not_found(what: str, given: str, known: Iterable[str | None]) -> str:
    """The cause for a label that names nothing."""
    labels = [label for label in dict.fromkeys(known) if label is not None]
    nearest = [label for label in labels if label.casefold() == given.casefold()] or get_close_matches(given, labels, 1)
    listed = ", ".join(repr(printable(label)) for label in labels[:_MOST_LISTED]) + ", …" * (len(labels) > _MOST_LISTED)
    advice = f"Did you mean {printable(nearest[0])!r}?" if nearest else f"Known: {listed or 'none'}"
    return f"There is no {what} {printable(given)!r}. {advice}"


def printable(text: str) -> str:
    """A user's key, fit to be echoed."""
    return "".join(letter if letter.isprintable() else "?" for letter in text[:_LONGEST_ECHO])


def json_pointer(parts: Iterable[str]) -> str:
    return "".join("/" + part.replace("~", "~0").replace("/", "~1") for part in parts)


def _pointer(location: Iterable[str | int]) -> str:
    return json_pointer(part for part in map(str, location) if not part.startswith("<as "))  # drops the tags of unions


def _detail(error: Mapping[str, Any]) -> str:
    message = str(error["msg"]).removeprefix("Value error, ")
    if error["type"] == "tuple_type":
        return "Input should be a list"
    if error["type"] in ("model_type", "model_attributes_type"):
        return "Input should be an object"
    if error["type"] in ("too_short", "too_long"):
        return message.replace("Tuple", "List").replace(" after validation", "")
    if error["type"] in ("less_than", "less_than_equal"):
        (bound,) = error["ctx"].values()
        if bound <= 2 and isinstance(error["input"], int | float) and error["input"] <= 100 * bound:
            return f"{message}. It is a fraction: write 3% as 0.03"
    return message


def refusal(*faults: tuple[tuple[str | int, ...], str]) -> ValidationError:
    """An error for a model's validator to raise, about fields of that model: (location, cause) for each."""
    details = [
        InitErrorDetails(type=PydanticCustomError("refused", "{cause}", {"cause": cause}), loc=location, input=None)
        for location, cause in faults
    ]
    return ValidationError.from_exception_data("request", details)


def _no_text_or_truth(value: object) -> object:
    if isinstance(value, str | bool):
        raise ValueError("Input should be a whole number")
    return value


Number = Annotated[float, Strict()]
NO_COERCION = BeforeValidator(_no_text_or_truth)


class Input(BaseModel):
    """A frozen part of a request."""

    model_config = _CONFIG | ConfigDict(extra="forbid")
    __repr_args__ = brief_fields

    _homes: ClassVar[dict[str, list[str]]] = {}
    """For each field's name, the parts of a request that have it."""

    def __init_subclass__(cls, home: str | None = None, **options: Any) -> None:
        super().__init_subclass__(**options)
        for field in inspect.get_annotations(cls) if home else ():
            cls._homes.setdefault(field, []).append(str(home))

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_fields(cls, data: Any) -> Any:
        if isinstance(data, dict) and not data.keys() <= cls.__pydantic_fields__.keys():
            unknown = [printable(str(key)) for key in data if key not in cls.__pydantic_fields__]
            raise refusal(*(((key,), cls._suggestion(key)) for key in unknown[:MOST_PROBLEMS]))
        return data

    @classmethod
    def _suggestion(cls, unknown: str) -> str:
        known = list(cls.__pydantic_fields__)
        extended = [name for name in known if name.startswith(unknown.lower())]
        if unknown in cls._homes and not extended:
            return f"Unknown field here. It belongs in {' or '.join(cls._homes[unknown])}"
        nearest = extended or get_close_matches(unknown.lower(), known, n=1, cutoff=0.5)
        return (
            f"Unknown field. Did you mean '{nearest[0]}'?" if nearest else f"Unknown field. Known: {', '.join(known)}"
        )

    def _require_one_of(self, *fields: str) -> None:
        values = vars(self)
        given = [field for field in fields if values[field] is not None]
        if len(given) != 1:
            cause = f"Give exactly one of {', '.join(fields)}; found {' and '.join(given) or 'none'}"
            raise refusal((tuple(given[-1:]), cause))


class Output(BaseModel):
    """A frozen part of a result."""

    model_config = _CONFIG
    __repr_args__ = brief_fields

    def model_post_init(self, _: object) -> None:
        fields = vars(self)
        for name, value in fields.items():
            if type(value) is list and len(value) > 1 and isinstance(value[0], Output):
                fields[name] = Listing(value)


class Part(Output):
    """Something that may stand in a request for one of its fields, as what was read from a file does."""

    def as_field(self) -> object:
        """The field's value, as JSON would have it."""
        raise NotImplementedError

    def completing(self, request: dict[str, Any]) -> dict[str, Any]:
        """The request, with whatever else this holds for its other fields."""
        return request


def with_parts(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The request's fields, with each `Part` replaced by what it holds."""
    parts = {field: value for field, value in fields.items() if isinstance(value, Part)}
    request = {**fields, **{field: part.as_field() for field, part in parts.items()}}
    for part in parts.values():
        request = part.completing(request)
    return request
