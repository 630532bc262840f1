"""What `make run` does: `tranchery serve` on a port, and the example priced through it once it is ready."""

import os
import socket
import sys
import time
from pathlib import Path

import httpx

port = sys.argv[1]
if port == "0":  # a free one, which both processes have to know
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
url, service = f"http://127.0.0.1:{port}", os.getpid()


def become(*arguments: str) -> None:
    os.execv(sys.executable, [sys.executable, "-m", "tranchery", *arguments])


def ready() -> bool:
    try:
        return httpx.get(f"{url}/readyz", trust_env=False).is_success
    except httpx.TransportError:
        return False


with socket.socket() as probe:
    if probe.connect_ex(("127.0.0.1", int(port))) == 0:
        sys.exit(f"Error: port {port} is taken. Choose another, as in: make run PORT={int(port) + 1}")

# This process becomes the service, so that signals reach it.
if os.fork():
    become("serve", "--port", port)
try:
    while os.getppid() == service:
        if ready():
            become("price", str(Path(__file__).with_name("paper.json")), "--url", url)
        time.sleep(0.2)
except KeyboardInterrupt:
    pass
