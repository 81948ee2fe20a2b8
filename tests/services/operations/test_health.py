import socket
import threading
from dataclasses import replace

import httpx
import pytest

from app.services.operations.health import Readiness
from app.services.settings import Settings
from app.store.database import Database
from workers.broker import Broker
from workers.health import reporting_health


@pytest.fixture
def backend():
    return "sqlite"


@pytest.mark.parametrize("revision", ["0001", "9999"])
def test_a_schema_of_another_version_is_not_ready(client, database, revision):
    assert client.get("/readyz").status_code == 200
    with database.write() as connection:
        connection.exec_driver_sql(f"UPDATE alembic_version SET version_num = '{revision}'")
    reply = client.get("/readyz")
    assert (reply.status_code, "flexop migrate" in reply.text, client.get("/healthz").status_code) == (503, True, 200)


def test_servers_that_hang_are_reported_without_waiting_for_them_or_piling_up_threads(runtime, monkeypatch):
    monkeypatch.setattr("app.services.operations.health.PATIENCE_S", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        database = Database(f"postgresql://me@{address}/flexop?connect_timeout=3600")
        readiness = Readiness(
            replace(runtime, database=database, signal=Broker(Settings(broker_url=f"redis://{address}")))
        )
        threads = threading.active_count()
        for _ in range(5):
            assert readiness.problems() == ["cannot reach the database", "cannot reach the broker"]
        assert threading.active_count() <= threads + 2


def test_a_workers_health_check_names_its_problems():
    problems = []
    with reporting_health(0, lambda: problems) as url:
        assert httpx.get(url, trust_env=False).status_code == 200
        problems.append("no broker")
        reply = httpx.get(url, trust_env=False)
    assert (reply.status_code, reply.text) == (503, "no broker")
