"""Who is calling. With keys, the key says. Without, it is whoever is at this machine, and not a page they visit."""

import hmac
import ipaddress
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from app.context import Service
from app.errors import Forbidden, Unauthorized
from app.settings import Settings

ANONYMOUS = ""

_BEARER = HTTPBearer(auto_error=False, description="One of TRANCHERY_API_KEYS. A service without keys needs none.")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


async def authenticate(
    request: Request, service: Service, bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]
) -> str:
    """The name that owns the caller's jobs."""
    if service.settings.api_keys:
        return _name_of(bearer, service.settings)
    if not service.settings.allow_anonymous:
        _refuse_other_hosts(request)
    _refuse_other_origins(request)
    return ANONYMOUS


Owner = Annotated[str, Depends(authenticate)]


def _name_of(bearer: HTTPAuthorizationCredentials | None, settings: Settings) -> str:
    if bearer is None:
        raise Unauthorized("This service needs an API key. Send it as 'Authorization: Bearer KEY'.")
    for name, key in settings.api_keys:
        if hmac.compare_digest(bearer.credentials.encode(), key.get_secret_value().encode()):
            return name
    raise Unauthorized("The API key is not known.")


def _refuse_other_hosts(request: Request) -> None:
    """A page can point its own host name at 127.0.0.1, and is then of the same origin as the service."""
    try:
        host = urlsplit("//" + request.headers.get("host", "localhost")).hostname or ""
    except ValueError:
        host = ""
    if not is_loopback(host):
        raise Forbidden("Without API keys, the service answers only to localhost and loopback addresses.")


def _refuse_other_origins(request: Request) -> None:
    origin, site = request.headers.get("origin"), request.headers.get("sec-fetch-site")
    is_followed_link = request.method == "GET" and request.headers.get("sec-fetch-dest") == "document"
    if site == "same-origin" or is_followed_link:
        return
    if site not in (None, "none") or (origin and origin.partition("://")[2] != request.headers.get("host")):
        raise Forbidden("Without API keys, the service does not answer pages of another origin.")
