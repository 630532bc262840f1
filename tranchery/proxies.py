"""The proxy that the environment gives for one address.

httpx would set up every proxy and exception in the environment, and fail on any that it cannot read, needed or not.
"""

import ipaddress
import re
from contextlib import suppress
from urllib.request import getproxies

import httpx

_LOOPBACK = re.compile(r"localhost|127(\.\d+){3}|::1")


class _SocksTransport(httpx.HTTPTransport):
    def handle_request(self, request: httpx.Request) -> httpx.Response:
        """httpx lets a failed handshake out as an error of another library."""
        from socksio import SOCKSError

        try:
            return super().handle_request(request)
        except SOCKSError as error:
            raise httpx.ConnectError("The proxy does not answer as a SOCKS 5 proxy does") from error


def transport_to(address: httpx.URL) -> httpx.HTTPTransport:
    proxy = _proxy_for(address)
    transport = _SocksTransport if proxy and proxy.url.scheme.startswith("socks") else httpx.HTTPTransport
    try:
        return transport(proxy=proxy, trust_env=address.scheme == "https")
    except OSError as error:
        raise ValueError(f"The certificates at SSL_CERT_FILE or SSL_CERT_DIR cannot be read: {error}") from None


def _proxy_for(address: httpx.URL) -> httpx.Proxy | None:
    proxies = getproxies()
    scheme = address.scheme if proxies.get(address.scheme) else "all"
    url, exceptions = proxies.get(scheme, "").strip(), re.findall(r"[^\s,;]+", proxies.get("no", "").lower())
    # An office's proxy cannot reach this machine's loopback.
    if not url or _LOOPBACK.fullmatch(address.host) or any(_covers(entry, address) for entry in exceptions):
        return None
    url = re.sub("^socks://", "socks5://", url) if "://" in url else f"http://{url}"  # as GNOME and curl write them
    with suppress(ValueError, httpx.InvalidURL):
        if (proxy := httpx.Proxy(url)).url.host and (proxy.url.port or 0) < 2**16:
            return proxy
    raise ValueError(  # without the URL, which may hold a password
        f"{scheme.upper()}_PROXY should be like http://host:port or socks5://host:port. "
        f"Correct it, or add {address.host} to NO_PROXY"
    )


def _covers(entry: str, address: httpx.URL) -> bool:
    """An entry of NO_PROXY is *, a network, an address or a domain. The last two may have a scheme and a port."""
    with suppress(ValueError):
        network = ipaddress.ip_network(re.sub(r"^\[(.*)\](?=/|$)", r"\1", entry), strict=False)
        return ipaddress.ip_address(address.host) in network
    if not (parts := re.fullmatch(r"(?:(\w+)://)?\*?\.?\[?(.*?)\]?(?::(\d+))?/?", entry)):
        return False
    scheme, domain, port = parts.groups()
    return (
        scheme in (None, "all", address.scheme)
        and port in (None, str(address.port or {"http": 80, "https": 443}[address.scheme]))
        and (entry == "*" or f".{address.host}".endswith(f".{domain}"))
    )
