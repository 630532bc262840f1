"""POST /v1/portfolios/parse."""

from typing import Annotated

from fastapi import APIRouter, Query, Request

from app.context import Service
from app.errors import Invalid, TooLarge, problems
from solver.files import Constituents, ReadOptions, read_constituents
from solver.schema import Problem, RequestError

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_EXAMPLE = "Name,5Y Spread (bp),Recovery\nAlder Bank,45,40%\nBirch Motors,80,40%\nCedar Steel,160,30%\n"
_BODY = {
    "text/csv": {"schema": {"type": "string"}, "example": _EXAMPLE},
    _XLSX: {"schema": {"type": "string", "format": "binary"}},
}

router = APIRouter(prefix="/v1/portfolios", tags=["Portfolios"])


@router.post(
    "/parse",
    summary="Read a constituents file",
    response_model_exclude_unset=True,
    responses=problems(TooLarge, Invalid),
    openapi_extra={"requestBody": {"required": True, "content": _BODY}},
)
async def parse_portfolio(request: Request, service: Service, options: Annotated[ReadOptions, Query()]) -> Constituents:
    """The body is a CSV or xlsx file, whatever its `Content-Type`. Nothing is stored.

    A fault in a cell has the pointer `/rows/ROW/COLUMN`, and a doubt has that of the parameter that settles it.
    """
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise RequestError.at("", "Send the file itself as the body, not a form: curl --data-binary @FILE")
    try:
        return await service.uploads.read(read_constituents, await request.body(), options)
    except RequestError as error:
        raise RequestError(map(_with_parameters_in_query, error.problems)) from None


def _with_parameters_in_query(problem: Problem) -> Problem:
    is_parameter = problem.pointer.removeprefix("/") in ReadOptions.model_fields
    return Problem(pointer=f"/query{problem.pointer}", detail=problem.detail) if is_parameter else problem
