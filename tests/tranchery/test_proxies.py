"""Proxy variables as offices set them. The only server that is reached is the test's own."""

import gc
import os
import socket
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from tranchery import Client, Unreachable
from tranchery.proxies import _proxy_for


@pytest.fixture(autouse=True)
def no_proxies(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


@pytest.mark.parametrize(
    ("url", "exceptions", "is_direct"),
    [
        ("https://prices.example", "fd00::/8", False),
        ("https://[fd00::7]", "localhost, fd00::/8", True),
        ("https://[fd00::7]:8443", "[fd00::7]:8443", True),
        ("https://192.0.2.7", "192.0.2.0/24", True),
        ("https://192.0.3.7", "192.0.2.0/24,,[,::/999", False),
        ("https://prices.bank.example", ".BANK.example", True),
        ("https://prices.bank.example", "*.bank.example:443", True),
        ("https://prices.bank.example", "bank.example:8080 http://bank.example", False),
        ("https://riverbank.example", "bank.example", False),
        ("https://prices.example", "other,*", True),
        ("http://localhost:8000", "", True),
    ],
)
def test_no_proxy(monkeypatch, url, exceptions, is_direct):
    monkeypatch.setenv("ALL_PROXY", "proxy.example:3128")
    monkeypatch.setenv("NO_PROXY", exceptions)
    assert (_proxy_for(httpx.URL(url)) is None) == is_direct
    Client(url).close()


@pytest.mark.parametrize(
    ("scheme", "greeting"), [("http", b"CONNECT prices.example"), ("socks5", b"\x05"), ("socks", b"\x05")]
)
@pytest.mark.filterwarnings("ignore::ResourceWarning")  # httpcore leaves the socket of a failed SOCKS handshake open
def test_the_call_goes_to_the_proxy(monkeypatch, scheme, greeting):
    with socket.create_server(("127.0.0.1", 0)) as proxy, ThreadPoolExecutor(1) as thread:

        def hang_up():
            with proxy.accept()[0] as caller:
                return caller.recv(1000)

        proxy.settimeout(30)
        heard = thread.submit(hang_up)
        monkeypatch.setenv("ALL_PROXY", f"{scheme}://127.0.0.1:{proxy.getsockname()[1]}")
        monkeypatch.setenv("NO_PROXY", "fd00::/8")
        with Client("https://prices.example", retry_seconds=0) as client, pytest.raises(Unreachable):
            client.job("any")
        assert heard.result().startswith(greeting)
    gc.collect()


@pytest.mark.parametrize("proxy", ["socks4://ann:secret@proxy.example", "http://ann:secret@proxy.example:port"])
def test_a_proxy_that_cannot_be_used_matters_only_where_it_is_needed(monkeypatch, proxy):
    monkeypatch.setenv("HTTPS_PROXY", proxy)
    Client("http://prices.example").close()
    with pytest.raises(ValueError, match="HTTPS_PROXY should be like") as refusal:
        Client("https://prices.example")
    assert "secret" not in str(refusal.value)
