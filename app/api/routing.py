"""What every `/v1` route does first: check the key, and only then read the body."""

from collections.abc import Callable, Coroutine, Iterable
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.routing import APIRoute

from app.domain.errors import InputError
from app.domain.jobs import ProblemDetails
from app.formats.documents import parse_json
from app.formats.text import decode
from app.services.errors import MalformedError, MediaTypeError, TooLargeError


def v1_router(tag: str, prefix: str = "/v1") -> APIRouter:
    errors: dict[int | str, dict[str, Any]] = {
        "4XX": {"model": ProblemDetails, "description": "Refused. `detail` names the field and the mend."},
        "5XX": {"model": ProblemDetails, "description": "The server or its database failed."},
    }
    return APIRouter(prefix=prefix, tags=[tag], route_class=_GuardedRoute, responses=errors)


def refuse_nul(fields: Iterable[tuple[str, object]]) -> None:
    for name, value in fields:
        if isinstance(value, str) and "\0" in value:  # Postgres cannot even compare such text
            raise InputError.at(name, "must not hold a NUL character; remove it")


class BoundedRequest(Request):
    _document: Any = None

    async def body(self) -> bytes:
        if not hasattr(self, "_body"):
            self._require_size(int(self.headers.get("content-length", 0)))
            received = bytearray()
            async for chunk in self.stream():
                received += chunk
                self._require_size(len(received))
            self._body = bytes(received)
        return self._body

    async def json(self) -> Any:
        return self._document

    async def read_document(self) -> None:
        """Done ahead of FastAPI's own reading, which would hide the cause of a refusal."""
        if not (body := await self.body()):
            return
        media_type = self.headers.get("content-type", "application/json").partition(";")[0].strip().lower()
        if media_type != "application/json":
            raise MediaTypeError.at("Content-Type", f"is {media_type[:60]!r}; send JSON as 'application/json'")
        try:
            self._document = await run_in_threadpool(lambda: parse_json(decode(body)))
        except InputError as error:
            raise MalformedError(*error.problems) from None

    def _require_size(self, size: int) -> None:
        if size > (most := self.app.state.runtime.settings.max_body_bytes):
            mend = "send it in parts, or raise FLEXOP_MAX_BODY_BYTES"
            raise TooLargeError.at("body", f"is over this server's limit of {most} bytes; {mend}")


class _GuardedRoute(APIRoute):
    def __init__(self, *args: Any, **options: Any) -> None:
        options["response_model_exclude_none"] = True
        super().__init__(*args, **options)

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def guarded(plain: Request) -> Response:
            request = BoundedRequest(plain.scope, plain.receive)
            request.state.caller = await request.app.state.gate.admit(request.headers.get("authorization", ""))
            refuse_nul([*request.path_params.items(), *request.query_params.multi_items()])
            if self.body_field:
                await request.read_document()
            return await handle(request)

        return guarded
