from typing import Annotated

from fastapi import Form, Query, Request, Response

from app.api.dependencies import CurrentRuntime
from app.services import sign_ins
from app.services.errors import UnauthorisedError
from app.services.runtime import Runtime
from app.web.links import local_path
from app.web.protection import COOKIE, set_cookie
from app.web.rendering import render
from app.web.routing import open_page_router, page_router, redirect

open_router = open_page_router()
router = page_router()


@open_router.get("/sign-in")
def show_sign_in(
    request: Request, runtime: CurrentRuntime, ticket: str = "", onward: Annotated[str, Query(alias="next")] = "/"
) -> Response:
    if not ticket:
        return _form(request, onward)
    try:
        return _enter(request, runtime, sign_ins.redeem_ticket(runtime, ticket), onward)
    except UnauthorisedError as error:
        return _form(request, onward, error)


@open_router.post("/sign-in")
def sign_in(
    request: Request,
    runtime: CurrentRuntime,
    key: Annotated[str, Form()] = "",
    onward: Annotated[str, Form(alias="next")] = "/",
) -> Response:
    try:
        return _enter(request, runtime, sign_ins.sign_in(runtime, key.strip()), onward)
    except UnauthorisedError as error:
        return _form(request, onward, error)


@router.post("/sign-out")
def sign_out(request: Request, runtime: CurrentRuntime) -> Response:
    sign_ins.sign_out(runtime, request.cookies[COOKIE])
    response = redirect("/sign-in")
    set_cookie(request, response, "")
    return response


def _form(request: Request, onward: str, error: UnauthorisedError | None = None) -> Response:
    refusal = error and error.problems[0].message
    return render(
        request, "sign_in.html", status_code=403 if error else 200, onward=local_path(onward), refusal=refusal
    )


def _enter(request: Request, runtime: Runtime, token: str, onward: str) -> Response:
    if replaced := request.cookies.get(COOKIE):
        sign_ins.sign_out(runtime, replaced)
    response = redirect(local_path(onward))
    set_cookie(request, response, token)
    return response
