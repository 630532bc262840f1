"""POST /v1/books/parse, which joins files, a previous mark and typed fields into a mark's request."""

from base64 import b64encode
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from app.access import Owner
from app.book_upload import BookBody, BookQuery, NeedsJob, read_book
from app.context import Service
from app.errors import Invalid, TooLarge, Unavailable, problems
from app.routes.files import XLSX
from app.stored_marks import mark_job
from app.uploads import read_upload
from solver.schema import RequestError
from tranchery_readers import Book
from tranchery_readers.template import TEMPLATE

_QUICK_BYTES = 2**19  # a book of a few indices, with its previous mark

router = APIRouter(prefix="/v1")


def _body() -> dict[str, Any]:
    """Its example is the template as a set of files, under a title that states their day."""
    texts = {f"{name.lower()}.csv": f"As of 2022-12-05\n{text}".encode() for name, text in TEMPLATE.items()}
    example = {"files": [{"name": name, "base64": b64encode(text).decode()} for name, text in texts.items()]}
    schema = BookBody.model_json_schema()
    schema["properties"]["files"]["items"] = file = schema.pop("$defs")["UploadedFile"]
    file["properties"]["options"]["additionalProperties"] = True
    binary = {"type": "string", "format": "binary"}
    form = {"type": "object", "properties": {"file": {"type": "array", "items": binary}}}
    content = {XLSX: {"schema": binary}, "application/json": {"schema": schema, "example": example}}
    return {"required": True, "content": content | {"multipart/form-data": {"schema": form}}}


@router.post(
    "/books/parse",
    summary="Read a book file",
    tags=["Files"],
    response_model=Book,
    responses=problems(TooLarge, Invalid, Unavailable),
    openapi_extra={"requestBody": _body()},
)
async def parse_book(
    request: Request, service: Service, owner: Owner, query: Annotated[BookQuery, Query()]
) -> Response:
    """The body is one workbook or CSV file; a form of several; or JSON, which can also give fields. Nothing is stored.

    With `previous`, each table replaces the part of its kind, for the pools that it names, and the rest is kept.
    """
    body, content_type = await request.body(), request.headers.get("content-type", "")

    async def read(job_request: str | None) -> bytes:
        call = partial(read_book, body, content_type, query, job_request)
        return await read_upload(service.helpers, owner, call, len(body) + len(job_request or "") <= _QUICK_BYTES)

    try:
        try:
            answer = await read(None)
        except NeedsJob as named:
            answer = await read((await mark_job(service, owner, "previous", named.job_id)).request_json)
    except RequestError as error:
        parameters = ("valuation_date", "read", *request.query_params)
        raise error.moved({f"/{name}": f"/query/{name}" for name in parameters}) from None
    return Response(answer, headers={"Cache-Control": "no-store"}, media_type="application/json")
