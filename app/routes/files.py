"""The routes that read one file: POST /v1/portfolios/parse, and the same for the other kinds."""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Query, Request, Response

import tranchery_readers as files
from app.access import Owner
from app.context import Service
from app.errors import Invalid, TooLarge, problems
from app.uploads import read_file
from solver.schema import Problem, RequestError
from solver.schema.base import Input

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

OptionsT = TypeVar("OptionsT", bound=Input)

router = APIRouter(prefix="/v1")


def _add_route(
    path: str,
    what: str,
    reader: Callable[[Any, OptionsT], files.Parsed],
    options_type: type[OptionsT],
    answer: type[files.Parsed],
    example: str,
) -> None:
    def in_query(problem: Problem) -> Problem:
        is_parameter = problem.pointer.removeprefix("/") in options_type.model_fields
        return problem.model_copy(update={"pointer": f"/query{problem.pointer}"}) if is_parameter else problem

    async def parse(request: Request, service: Service, owner: Owner, options: OptionsT) -> Response:
        """The body is a CSV or xlsx file, whatever its `Content-Type`. Nothing is stored.

        A fault in a cell has the pointer `/rows/ROW/COLUMN`, and a doubt has that of the parameter that settles it.
        Where a parameter would help, the error has its name as `option`, and values to offer as `choices`.
        """
        if request.headers.get("content-type", "").lower().startswith("multipart/"):
            raise RequestError.at("", "Send the file itself as the body, not a form: curl --data-binary @FILE")
        try:
            # FastAPI fills in every default, and some of them depend on the options that are given.
            given = options_type.model_validate(options.model_dump(include=set(request.query_params)))
            answer = await read_file(service.helpers, owner, reader, await request.body(), given)
        except RequestError as error:
            raise RequestError(map(in_query, error.problems)) from None
        return Response(answer, media_type="application/json")

    parse.__annotations__["options"] = Annotated[options_type, Query()]  # FastAPI reads the parameters from it
    body = {
        "text/csv": {"schema": {"type": "string"}, "example": example},
        XLSX: {"schema": {"type": "string", "format": "binary"}},
    }
    router.post(
        f"/{path}/parse",
        name=f"parse_{what}",
        summary=f"Read a {what} file",
        tags=["Portfolios" if what == "portfolio" else "Files"],  # generated clients are named after tags
        response_model=answer,
        responses=problems(TooLarge, Invalid),
        openapi_extra={"requestBody": {"required": True, "content": body}},
    )(parse)


_NAMES = "Name,5Y Spread (bp),Recovery\nAlder Bank,45,40%\nBirch Motors,80,40%\nCedar Steel,160,30%\n"
_QUOTES = "Tranche,Maturity,Coupon,Upfront (%),Spread (bp)\n0-3%,5Y,100,43.961,\nIndex,5Y,100,,87.56\n"
_POSITIONS = "Trade,Tranche,Maturity,Side,Notional,Coupon\nBespoke,4-7%,2027-12-20,Buy,10m,100\n"
_SCENARIOS = "Scenario,Spread factor,Defaults\nWider,1.25,\nAlder fails,,Alder Bank\n"
_CURVE = "Tenor,OIS (%)\n1Y,2.62\n5Y,2.48\n10Y,2.46\n"

_add_route("portfolios", "portfolio", files.read_constituents, files.ReadOptions, files.Constituents, _NAMES)
_add_route("quotes", "quotes", files.parse_quotes, files.QuoteOptions, files.Quotes, _QUOTES)
_add_route("positions", "positions", files.parse_positions, files.PositionOptions, files.Positions, _POSITIONS)
_add_route("curves", "curve", files.parse_curve, files.CurveOptions, files.Curve, _CURVE)
_add_route("scenarios", "scenarios", files.parse_scenarios, files.FileOptions, files.Scenarios, _SCENARIOS)
