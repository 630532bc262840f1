"""TRANCHERY_REDIS_URL. redis-py reads it for the store and for Celery alike; what it would misread is refused here."""

from urllib.parse import parse_qsl, urlsplit

from redis import ConnectionPool, RedisError

_FORM = (
    "It should be redis://[[user]:password@]host[:port][/db], rediss://... or unix:///path, "
    "with any punctuation in the password percent-encoded"
)
_COUNTS = ("db", "protocol", "health_check_interval")
_SECONDS = ("socket_timeout", "socket_connect_timeout")
_OPTIONS = ("username", "password", "client_name", "retry_on_timeout", *_COUNTS, *_SECONDS)
_TLS_OPTIONS = ("ca_certs", "ca_path", "cert_reqs", "certfile", "keyfile", "password", "check_hostname", "ciphers")
_OPTIONS_BY_SCHEME = {
    "unix": _OPTIONS,
    "redis": (*_OPTIONS, "socket_keepalive"),
    "rediss": (*_OPTIONS, "socket_keepalive", *(f"ssl_{name}" for name in _TLS_OPTIONS)),
}


def check_redis_url(url: str) -> None:
    """Raises ValueError, with no part of the URL in it: a mistyped password can land anywhere."""
    if not _is_well_formed(url):
        raise ValueError(_FORM)
    parts = urlsplit(url)
    pairs, known = parse_qsl(parts.query, keep_blank_values=True), _OPTIONS_BY_SCHEME[parts.scheme]
    options = dict(pairs)
    if len(options) < len(pairs) or not options.keys() <= set(known):
        raise ValueError(f"After the ?, a {parts.scheme}:// URL takes only these, once each: {', '.join(known)}")
    for name, value in options.items():
        if name in _COUNTS and not value.isdecimal():
            raise ValueError(f"Its {name} should be a whole number")
        if name in _SECONDS and not (value.replace(".", "", 1).isdecimal() and 1 <= float(value) <= 3600):
            raise ValueError(f"Its {name} should be from 1 to 3600 seconds")
    in_path = "" if parts.scheme == "unix" else parts.path.strip("/")
    if in_path and int(options.get("db", in_path)) != int(in_path):
        raise ValueError("It names two databases, one in its path and one as db")
    if options.get("protocol", "2") not in ("2", "3"):
        raise ValueError("Its protocol should be 2 or 3")
    try:
        ConnectionPool.from_url(url).make_connection()  # does not connect
    except (RedisError, TypeError, ValueError):
        raise ValueError(f"The Redis client refuses its form, or a value among {', '.join(options)}") from None


def _is_well_formed(url: str) -> bool:
    try:
        parts = urlsplit(url)
        if parts.fragment or not url.startswith(f"{parts.scheme}://"):
            return False
        if parts.scheme == "unix":
            return parts.path.startswith("/") and not parts.hostname
        database = parts.path.strip("/") or "0"
        return parts.scheme in ("redis", "rediss") and bool(parts.hostname) and parts.port != 0 and database.isdecimal()
    except ValueError:
        return False
