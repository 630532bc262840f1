"""The API's listening socket. The launcher holds it, so that clients wait while a dead API is restarted."""

import errno
import ipaddress
import socket

from app.settings import Settings
from worker.settings import CannotRun

_BACKLOG = 2048


def listen(settings: Settings) -> socket.socket:
    host, port = settings.host.strip("[]"), settings.port
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except (socket.gaierror, UnicodeError):
        raise CannotRun(f"The host {host!r} is no address or known name.") from None
    family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)

    if not (ipaddress.ip_address(address[0]).is_loopback or settings.api_keys or settings.allow_anonymous):
        raise CannotRun(
            f"Other machines can reach {host}, and there are no API keys. Set TRANCHERY_API_KEYS=name:key, "
            "or open the service to everyone with --allow-anonymous."
        )
    try:
        listener = socket.create_server(address, family=family, backlog=_BACKLOG)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise CannotRun(f"Port {port} on {host} is already in use. Choose another with --port.") from None
        raise CannotRun(f"Cannot listen on {host}, port {port}: {error.strerror}.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
