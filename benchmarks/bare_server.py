"""The least that an ASGI application can do, under the same HTTP server as flexop. It prints its port."""

import socket
import sys
from typing import Any

from starlette.types import Receive, Scope, Send

from app.cli.hosting import answering

BODY = b" " * 600  # about a home's setpoints
HEADERS = [(b"content-type", b"application/json"), (b"content-length", b"%d" % len(BODY))]


async def reply(scope: Scope, receive: Receive, send: Send) -> None:
    if scope["type"] == "http":
        await send({"type": "http.response.start", "status": 200, "headers": HEADERS})
        await send({"type": "http.response.body", "body": BODY})


if __name__ == "__main__":
    application: Any = reply
    with socket.create_server(("127.0.0.1", 0)) as listener, answering(application, listener):
        print(listener.getsockname()[1], flush=True)
        sys.stdin.read()  # until the benchmark lets go of it
