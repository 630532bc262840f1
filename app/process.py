"""The API's process."""

import gc
import socket

import uvicorn
from fastapi import FastAPI

from app.factory import create_app
from app.settings import Settings
from solver.jobs import KINDS
from worker.examples import EXAMPLES
from worker.lifeline import report_ready
from worker.logs import configure_logs
from worker.memory import return_large_blocks

_GRACE_SECONDS = 10
_KEEP_ALIVE_SECONDS = 75  # longer than clients and proxies keep theirs, so that it is they who close


class _Server(uvicorn.Server):
    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        if self.started:
            report_ready()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        app: FastAPI = self.config.app  # type: ignore[assignment]
        app.state.context.endings.close()
        await super().shutdown(sockets)


def serve_api(settings: Settings, listener: socket.socket) -> None:
    return_large_blocks()
    app = create_app(settings)
    for name, kind in KINDS.items():  # so that the first request is as quick as any other
        for example in EXAMPLES[name].values():
            kind.parse(example)
    gc.freeze()
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=_GRACE_SECONDS,
    )
    _Server(config).run([listener])


def main(descriptor: int) -> None:
    settings = Settings.load()
    configure_logs("api", settings)
    serve_api(settings, socket.socket(fileno=descriptor))
