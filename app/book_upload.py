"""From the body of POST /v1/books/parse to its answer. A helper process runs this, as it can take long."""

import email.policy
from email.parser import BytesParser
from typing import Annotated, Any, Literal

from pydantic import Base64Bytes, Field, JsonValue, ValidationError
from pydantic_core import to_json

from app.uploads import check_expansion
from solver.schema import RequestError
from solver.schema.base import Input
from solver.schema.fields import Label
from solver.schema.json_body import parse_json
from tranchery_readers.book.draft import Draft
from tranchery_readers.book.layouts import given_layouts
from tranchery_readers.book.parts import PARTS, BookFile
from tranchery_readers.book.previous import Previous
from tranchery_readers.book.request import options_by_part
from tranchery_readers.opening import MAX_FILE_BYTES
from tranchery_readers.options import BookOptions

MAX_FILES = 100


class BookQuery(BookOptions):
    """The parameters of the route."""

    previous: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    """The `id` of a mark's job. What no file replaces is kept from it."""
    label: Label | None = None
    """A name for the new mark."""
    partial: bool = False
    """Answer with the problems and as much as could be joined, in place of refusing. A later file then replaces an
    earlier one."""
    format: Literal["book", "request"] = "book"
    """With `request`, the answer is only that, ready to be sent to `/v1/marks`."""


class UploadedFile(Input):
    """One file of a book."""

    name: Annotated[str, Field(min_length=1, max_length=255)]
    """As a sheet's name does, it may say which pool or day the file is of."""
    base64: Base64Bytes
    """Its bytes."""
    options: Annotated[dict[str, JsonValue], Field(max_length=100)] = Field(default_factory=dict)
    """How to read this file, as in `{"positions.long": "sell"}`. `kind` says which part it holds."""


class BookBody(Input):
    """What a book is made from."""

    files: Annotated[list[UploadedFile], Field(max_length=MAX_FILES)] = Field(default_factory=list)
    """CSV files and workbooks, of any kinds."""
    previous: str | dict[str, Any] | None = None
    """The `id` of a mark's job, a saved mark, or a mark's request. What no file replaces is kept from it."""
    without: Annotated[list[Label], Field(max_length=1_000)] = Field(default_factory=list)
    """Pools whose positions are not to be kept from it."""
    fields: dict[str, Any] = Field(default_factory=dict)
    """Fields of the request, which count before the files and the previous mark. Null takes one of that mark's out."""
    layouts: dict[str, Any] | list[Any] | None = None
    """The layouts to read by: for each part, or as a request's `sources`."""


class NeedsJob(Exception):
    """The body names the previous mark by its job, which only the API can look up."""

    @property
    def job_id(self) -> str:
        return str(self.args[0])


def read_book(body: bytes, content_type: str, query: BookQuery, job_request: str | None) -> bytes:
    """The answer, as JSON. `job_request` is that of the job which `previous` names, once it has been looked up."""
    given, files = _contents(body, content_type, options_by_part(query.read), query.partial)
    if given.previous is not None and query.previous:
        raise RequestError.at("/previous", "Give it in the body or as a parameter, not both")
    previous = query.previous or given.previous
    if isinstance(previous, str):
        if job_request is None:
            raise NeedsJob(previous)
        previous = parse_json(job_request.encode())
    if not (files or previous is not None or query.partial):
        raise RequestError.at("/files", "Give at least one file, or a previous mark")
    for file in files:
        assert isinstance(file.content, bytes)
        check_expansion(file.content)
    typed = {"valuation_date": query.valuation_date, "label": query.label}
    book = Draft(
        given.fields | {name: value for name, value in typed.items() if value is not None},
        files,
        None if previous is None else Previous(previous),
        given_layouts(given.layouts),
        given.without,
        partial=query.partial,
    ).joined()
    return to_json(book.request if query.format == "request" else book)


def _contents(body: bytes, content_type: str, options: Any, is_ordered: bool) -> tuple[BookBody, list[BookFile]]:
    media_type = content_type.partition(";")[0].strip().lower()
    if media_type == "application/json":
        try:
            given = BookBody.model_validate(parse_json(body))
        except ValidationError as error:
            raise RequestError.from_pydantic(error.errors()) from None
    elif media_type == "multipart/form-data":
        given = BookBody.model_construct(files=_form_files(body, content_type))
    else:
        return BookBody(), [BookFile(None, body, options=options)] if body else []
    if not is_ordered and len({file.name for file in given.files}) < len(given.files):
        raise RequestError.at("/files", "Two files have the same name")
    if sum(len(file.base64) for file in given.files) > MAX_FILE_BYTES:
        raise RequestError.at("/files", f"Together the files are larger than {MAX_FILE_BYTES // 10**6} MB")
    return given, [_book_file(file, at, options, is_ordered) for at, file in enumerate(given.files)]


def _form_files(body: bytes, content_type: str) -> list[UploadedFile]:
    """A field that is called after a part, as in `curl -F quotes=@FILE`, says what its file holds."""
    if body.count(b"\n--") > 100 * MAX_FILES:
        raise RequestError.at("", f"The form has more than {MAX_FILES} files")
    form = BytesParser(policy=email.policy.HTTP).parsebytes(f"Content-Type: {content_type}\r\n\r\n".encode() + body)
    files: list[UploadedFile] = []
    for field in form.iter_parts():
        name, content = field.get_filename(), field.get_payload(decode=True)
        if not name or not isinstance(content, bytes) or len(files) == MAX_FILES:
            raise RequestError.at(
                "", f"A form should hold up to {MAX_FILES} files and nothing else: curl -F file=@FILE"
            )
        kind = str(field.get_param("name", header="content-disposition")).replace("curve", "rate")
        options: dict[str, JsonValue] = {"kind": kind} if kind in PARTS else {}
        name = name.encode(errors="replace").decode()[:255]
        files.append(UploadedFile.model_construct(name=name, base64=content, options=options))
    if form.defects or not files:
        raise RequestError.at("", "The form is cut short, or holds no file")
    return files


def _book_file(file: UploadedFile, at: int, for_all: Any, is_ordered: bool) -> BookFile:
    options = {part: dict(given) for part, given in for_all.items()}
    kinds = [part for part in PARTS if part == file.options.get("kind")]
    for name, value in file.options.items():
        part, _, option = name.replace("curve.", "rate.", 1).partition(".")
        if part in PARTS and option:
            options.setdefault(part, {})[option] = value
        elif name != "kind" or not kinds:
            cause = f"It should be like positions.long, or be kind; and the parts are {', '.join(PARTS)}"
            raise RequestError.at(f"/files/{at}/options", cause)
    may_hold = () if kinds else PARTS
    return BookFile(file.name, file.base64, kinds, may_hold, options, rank=at * is_ordered, is_titled=True)
