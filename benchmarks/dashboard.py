"""The portfolio page of a large fleet, beside only fetching and parsing each site's plan."""

import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from tempfile import TemporaryDirectory

import pytest
from fastapi.testclient import TestClient
from pydantic_core import from_json
from rich.table import Table
from sqlalchemy import select

from app.domain.access import KeyRequest, Role
from app.services.access import create_key, local_admin
from app.services.runtime import Runtime
from app.services.settings import Settings
from app.store.database import Database
from app.store.plans import documents, plans
from app.store.schema import migrate
from app.store.sites import sites
from app.web.application import create_app
from benchmarks.measure import CannotRunError, Report, Target, median_ms
from tests.support.pages import add_site
from tests.support.servers import postgres_database
from tests.support.service import Clock, InlineWorker

SITES, PLANS_EACH = 10_000, 8
GOAL_MS = 500


def run() -> Report:
    table, targets = Table("database", "portfolio page, ms", "parsing the plans, ms"), []
    for name in ("SQLite", "Postgres"):
        with _fleet(name) as runtime:
            page_ms, parsing_ms = _times(runtime)
        table.add_row(name, f"{page_ms:.0f}", f"{parsing_ms:.0f}")
        targets.append(Target(f"{SITES:,} sites, {name}", f"≤ {GOAL_MS} ms", f"{page_ms:.0f} ms", page_ms <= GOAL_MS))
    return Report(targets, [table])


def _times(runtime: Runtime) -> list[float]:
    key = create_key(runtime, local_admin(runtime), KeyRequest(role=Role.VIEWER)).key

    def parse_plans() -> None:
        with runtime.database.read() as connection:
            for packed in connection.scalars(select(documents.c.plan)):
                from_json(zlib.decompress(packed))

    with TestClient(create_app(runtime)) as visitor:
        if f"over {SITES:,} plans in force" not in visitor.post("/sign-in", data={"key": key}).text:
            raise RuntimeError("the portfolio does not show the fleet")
        return median_ms(lambda: visitor.get("/").raise_for_status(), parse_plans, rounds=5)


@contextmanager
def _fleet(name: str) -> Iterator[Runtime]:
    try:
        with TemporaryDirectory() as folder:
            place = postgres_database() if name == "Postgres" else nullcontext(f"sqlite:///{folder}/flexop.sqlite")
            with place as url, closing(Database(url)) as database:
                migrate(database)
                worker = InlineWorker()
                worker.runtime = runtime = Runtime(Settings(), database, worker, Clock())
                add_site(runtime, local_admin(runtime), loop={})
                _copy_the_site(database)
                yield runtime
    except pytest.skip.Exception as reason:
        raise CannotRunError(str(reason)) from None


def _copy_the_site(database: Database) -> None:
    names = [f"site-{number}" for number in range(1, SITES)]
    with database.write() as connection:
        site, plan, document = (connection.execute(select(each)).one()._asdict() for each in (sites, plans, documents))
        connection.execute(sites.insert(), [site | {"id": name} for name in names])
        for age in range(PLANS_EACH):
            connection.execute(plans.insert(), [plan | {"id": f"{age}{name}", "site_id": name} for name in names])
        connection.execute(documents.insert(), [document | {"plan_id": f"{PLANS_EACH - 1}{name}"} for name in names])
        if not database.is_sqlite:
            connection.exec_driver_sql("ANALYZE")
