"""HTTP with retries. Only calls that are safe to repeat may come through here."""

import re
import time
from http import HTTPStatus
from typing import Any, TypeVar

import httpx
from pydantic import TypeAdapter, ValidationError

from solver.schema.envelope import ProblemReply
from tranchery.errors import InvalidRequest, JobNotFound, ServiceError, Unreachable
from tranchery.proxies import transport_to

T = TypeVar("T")

_FIRST_CONTACT_SECONDS = 2.0
_PASSING = (
    HTTPStatus.TOO_MANY_REQUESTS,
    HTTPStatus.BAD_GATEWAY,
    HTTPStatus.SERVICE_UNAVAILABLE,
    HTTPStatus.GATEWAY_TIMEOUT,
)


class Connection:
    def __init__(self, url: str, api_key: str | None, timeout: float, retry_seconds: float) -> None:
        address = _address(url)
        if api_key and not re.fullmatch(r"[!-~]+", api_key := api_key.strip()):
            raise ValueError("An API key is ASCII, without spaces")
        self.url = str(address.copy_with(username=None, password=None)).rstrip("/")
        self._retry_seconds = retry_seconds
        self._has_answered = False
        self._http = httpx.Client(
            base_url=address,
            headers={"Authorization": f"Bearer {api_key}"} if api_key else {},
            timeout=timeout,
            transport=transport_to(address),
        )

    def close(self) -> None:
        self._http.close()

    def fetch(self, reply_type: TypeAdapter[T], method: str, path: str, **options: Any) -> T:
        reply = self.send(method, path, **options)
        try:
            return reply_type.validate_json(reply.content)
        except ValidationError as error:
            raise Unreachable(f"The reply from {self.url} is not that of this version of Tranchery") from error

    def send(self, method: str, path: str, **options: Any) -> httpx.Response:
        started, pause = time.monotonic(), 0.05
        while True:
            patience = self._retry_seconds
            try:
                reply = self._http.request(method, path, **options)
            except httpx.RequestError as error:
                # A service that has never answered is more likely mistyped than restarting.
                if isinstance(error, httpx.ConnectError) and not self._has_answered:
                    patience = min(patience, _FIRST_CONTACT_SECONDS)
                if time.monotonic() + pause > started + patience:
                    raise Unreachable(f"No answer from {self.url}: {error or type(error).__name__}") from error
            else:
                self._has_answered = True
                if reply.is_success:
                    return reply
                asked = reply.headers.get("retry-after", "")
                pause = float(asked) if asked.isdecimal() else pause
                if reply.status_code not in _PASSING or time.monotonic() + pause > started + patience:
                    raise self._refusal(reply)
            time.sleep(pause)
            pause = min(2 * pause + 0.05, 2.0)

    def _refusal(self, reply: httpx.Response) -> ServiceError:
        try:
            problem = ProblemReply.model_validate_json(reply.content)
        except ValidationError:
            detail = f"{self.url} answered {reply.status_code} {reply.reason_phrase}, and not as Tranchery does"
            problem = ProblemReply(title=reply.reason_phrase, status=reply.status_code, code="foreign", detail=detail)
        if problem.code in ("invalid_request", "too_large"):
            return InvalidRequest(problem)
        if problem.code == "not_found" and "/v1/jobs/" in reply.url.path:
            return JobNotFound(problem)
        return ServiceError(problem)


def _address(url: str) -> httpx.URL:
    try:
        address = httpx.URL(url.strip() if "://" in url else f"http://{url.strip()}")
        if address.scheme in ("http", "https") and address.host and (address.port or 0) < 2**16:
            return address
    except httpx.InvalidURL:
        pass
    raise ValueError("The URL should be like http://127.0.0.1:8000")
