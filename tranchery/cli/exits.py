"""How a command ends: a message on standard error, and a code that a script can act on."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from enum import IntEnum
from typing import Any

import typer

from solver.schema import Problem, RequestError
from tranchery.cli.terminal import remark
from tranchery.errors import InvalidRequest, JobCancelled, JobFailed, JobNotFound, ServiceError, TrancheryError


class Code(IntEnum):
    FAILED = 1
    INVALID = 2
    TOLERANCE_MISSED = 3
    SERVICE = 4
    CANCELLED = 5
    UNFINISHED = 6
    INTERRUPTED = 130


class Failure(Exception):
    """Ends the command. The first line is the headline."""

    def __init__(self, code: Code, *lines: str) -> None:
        super().__init__(*lines)
        self.code = code


@contextmanager
def on_error() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        raise typer.Exit(Code.INTERRUPTED) from None
    except (Failure, RequestError, TrancheryError) as error:
        failure = _as_failure(error)
        headline, *details = failure.args
        remark(f"Error: {headline}", style="red")
        for detail in details:
            remark(f"  {detail}", style="")
        raise typer.Exit(failure.code) from None


@contextmanager
def naming_entries(request: Mapping[str, Any]) -> Iterator[None]:
    """A refusal also names the entry that it points at: one who gave files never saw the request's numbering."""
    try:
        yield
    except (RequestError, InvalidRequest) as error:
        raise _as_failure(error, request) from None


def _as_failure(error: Exception, request: object = None) -> Failure:
    match error:
        case Failure():
            return error
        case RequestError():
            return _refused(error.problems, request)
        case InvalidRequest() if error.problem.errors:
            return _refused(error.problem.errors, request)
        case InvalidRequest() | JobNotFound():
            return Failure(Code.INVALID, str(error))
        case JobFailed():
            return Failure(Code.FAILED, str(error))
        case JobCancelled():
            return Failure(Code.CANCELLED, str(error))
        case ServiceError() if error.problem.code == "unauthorized":
            return Failure(Code.SERVICE, "The service needs a valid API key. Set TRANCHERY_API_KEY, or give --api-key.")
    return Failure(Code.SERVICE, str(error))


def _refused(faults: Iterable[Problem], request: object) -> Failure:
    causes = (f"{fault.pointer or 'request'}: {fault.detail}{_entry(request, fault.pointer)}" for fault in faults)
    return Failure(Code.INVALID, "The request is refused:", *causes)


def _entry(request: Any, pointer: str) -> str:
    """The label of the pool, name, position or scenario that a pointer leads into, if it has one."""
    found = re.match(r"/(portfolio/names|positions|pools|scenarios)/(\d+)", pointer)
    with suppress(LookupError, TypeError):
        if found and found[1] == "pools":
            pool = request["pools"][int(found[2])]
            return f" (pool {pool['name']!r:.60}){_entry(pool, pointer[found.end() :])}"
        if found and found[1] == "scenarios":
            return f" (scenario {request['scenarios'][int(found[2])]['label']!r:.60})"
        if found and found[1] == "positions":
            return f" (position {request['positions'][int(found[2])]['label']!r:.60})"
        if found:
            return f" (name {request['portfolio']['names'][int(found[2])]['name']!r:.60})"
    return ""
