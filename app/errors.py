"""Every error becomes an application/problem+json reply. Routes raise an ApiError, or the solver's RequestError."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any, ClassVar

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from redis import RedisError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from solver.schema import Problem, RequestError
from solver.schema.envelope import ProblemReply
from worker.record import NewerFormat

log = logging.getLogger(__name__)

PROBLEM_JSON = "application/problem+json"


class ApiError(HTTPException):
    """A refusal. Each subclass's docstring describes its status in the OpenAPI schema."""

    status: ClassVar[int]
    code: ClassVar[str]
    reply_headers: ClassVar[Mapping[str, str]] = {}

    def __init__(self, detail: str, errors: Sequence[Problem] | None = None) -> None:
        super().__init__(self.status, detail, self.reply_headers)
        self.errors = errors

    def reply(self) -> Response:
        return _problem(self.status, self.code, self.detail, self.headers, self.errors)


class Unauthorized(ApiError):
    """The service needs an API key, and none or a wrong one came."""

    status, code = 401, "unauthorized"
    reply_headers: ClassVar = {"WWW-Authenticate": "Bearer"}


class Forbidden(ApiError):
    """The service has no keys, and the request came from another site's page or under another host name."""

    status, code = 403, "forbidden"


class NotFound(ApiError):
    """No such job: it is unknown, has expired, or is another key's."""

    status, code = 404, "not_found"


class NotFinished(ApiError):
    """The job has not ended; or its tables were asked for, and it has no result."""

    status, code = 409, "not_finished"


class TooLarge(ApiError):
    """The body is over the size limit."""

    status, code = 413, "too_large"


class WrongMediaType(ApiError):
    """The body's type or encoding is not supported."""

    status, code = 415, "unsupported_media_type"


class Invalid(ApiError):
    """The request cannot be computed; `errors` points at each field."""

    status, code = 422, "invalid_request"

    @classmethod
    def because(cls, error: RequestError) -> "Invalid":
        return cls(str(error), error.problems)


class TooManyJobs(ApiError):
    """The key has too many unfinished jobs. Try again after `Retry-After` seconds."""

    status, code = 429, "backlog_full"
    reply_headers: ClassVar = {"Retry-After": "5"}


class Unavailable(ApiError):
    """Redis is down or full, or no worker answers. Try again after `Retry-After` seconds."""

    status, code = 503, "unavailable"
    reply_headers: ClassVar = {"Retry-After": "2"}


def problems(*errors: type[ApiError]) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that may raise these."""
    content = {PROBLEM_JSON: {"schema": {"$ref": f"#/components/schemas/{ProblemReply.__name__}"}}}
    return {error.status: {"description": error.__doc__, "content": content} for error in errors}


def install_error_handlers(app: FastAPI) -> None:
    expected = (HTTPException, RequestError, RequestValidationError, RedisError, NewerFormat, ClientDisconnect)
    for kind in (*expected, Exception):
        app.add_exception_handler(kind, _reply_to)


async def _reply_to(request: Request, error: Exception) -> Response:
    match error:
        case ApiError():
            return error.reply()
        case RequestError():
            return Invalid.because(error).reply()
        case RequestValidationError():
            faults = [fault | {"loc": _without_body(fault["loc"])} for fault in error.errors()]
            return Invalid.because(RequestError.from_pydantic(faults)).reply()
        case RedisError():
            log.warning("Redis failed", extra={"detail": error})
            return Unavailable("The job store does not answer. Accepted jobs are safe; try again shortly.").reply()
        case NewerFormat():
            return Unavailable(f"{error} Upgrade the API.").reply()
        case ClientDisconnect():
            return _problem(400, "bad_request", "The body was cut short.")
        case HTTPException():
            code = HTTPStatus(error.status_code).name.lower()
            return _problem(error.status_code, code, f"{error.detail}. The routes are listed at /docs.", error.headers)
    # The server logs the traceback once this reply is sent.
    return _problem(500, "internal_error", "The service met a fault of its own. Its log has the details.")


def _without_body(location: Sequence[str | int]) -> Sequence[str | int]:
    return location[1:] if location[0] == "body" else location


def _problem(
    status: int,
    code: str,
    detail: str,
    headers: Mapping[str, str] | None = None,
    errors: Sequence[Problem] | None = None,
) -> Response:
    title, listed = HTTPStatus(status).phrase, None if errors is None else list(errors)
    problem = ProblemReply(title=title, status=status, code=code, detail=detail, errors=listed)
    return Response(problem.model_dump_json(exclude_none=True), status, headers, PROBLEM_JSON)
