"""A server decodes `%2F` before it routes, so an id with a slash would reach another route, or another id."""

from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.problems import problem_response
from app.services.errors import problem_details


class RefuseSlashesInIds:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self._app
        if b"%2f" in scope.get("raw_path", b"").lower() and scope["path"].startswith("/v1/"):
            answer = problem_response(problem_details(404, "an id in a path cannot hold '/'; choose one without it"))
        await answer(scope, receive, send)
