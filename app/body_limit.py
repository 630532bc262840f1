"""The limit on every request's body. Starlette has one, but its refusal is plain text and does not state the limit."""

import anyio
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.errors import TooLarge

_LINGER_SECONDS = 2


class BodyLimit:
    def __init__(self, app: ASGIApp, max_bytes: int) -> None:
        self._app, self._max_bytes = app, max_bytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        headers = Headers(scope=scope)
        declared, received = int(headers.get("content-length", 0)), 0
        more_to_come = declared > 0 or "transfer-encoding" in headers

        async def read() -> Message:
            nonlocal received, more_to_come
            message = await receive()
            received += len(message.get("body", b""))
            more_to_come = message.get("more_body", False)
            return message

        async def read_within_limit() -> Message:
            if declared <= self._max_bytes:
                message = await read()
                if received <= self._max_bytes:
                    return message
            raise TooLarge(f"The body is over the limit of {self._max_bytes:,} bytes.")

        async def send_and_linger(message: Message) -> None:
            # Closing on a client that is still sending would reset the connection before it reads the refusal.
            if more_to_come and message["type"] == "http.response.body" and not message.get("more_body"):
                await send({**message, "more_body": True})
                with anyio.move_on_after(_LINGER_SECONDS):
                    while more_to_come:
                        await read()
                message = {"type": "http.response.body"}
            await send(message)

        return await self._app(scope, read_within_limit, send_and_linger)
