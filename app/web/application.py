"""Assembles all that a server answers: the API, and the dashboard beside it."""

from fastapi import FastAPI

from app.api.factory import create_api
from app.services.runtime import Runtime
from app.web import assets
from app.web.pages import jobs, portfolio, requests, sign_in, sites, studies, upload, zones
from app.web.problems import show_errors_as_pages

PAGES = [
    assets.router,
    sign_in.open_router,
    sign_in.router,
    portfolio.router,
    sites.router,
    zones.router,
    requests.router,
    studies.router,
    jobs.router,
    upload.router,
]


def create_app(runtime: Runtime) -> FastAPI:
    app = create_api(runtime)
    for router in PAGES:
        app.include_router(router)
    show_errors_as_pages(app)
    return app
