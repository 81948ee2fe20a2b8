from dataclasses import replace

import pytest
from fastapi.testclient import TestClient
from sqlalchemy import select

from app.api.factory import create_api
from app.domain.access import KeyRequest
from app.services.access import create_first_key, create_key
from app.services.jobs.queueing import submit_job
from app.store import access, audit
from tests.support.service import on_sqlite


def bearing(key):
    return {"Authorization": f"Bearer {key}"}


def test_a_key_works_until_it_is_revoked_and_is_never_stored(client, database):
    issued = client.post("/v1/keys", json={"role": "viewer", "name": "<b>Wall</b>"}).json()
    assert client.get("/v1/jobs", headers=bearing(issued["key"])).status_code == 200
    assert client.delete(f"/v1/keys/{issued['id']}").status_code == 204
    assert client.get("/v1/jobs", headers=bearing(issued["key"])).status_code == 401

    admin, listed = client.get("/v1/keys").json()["items"]
    assert (listed["name"], listed["revoked_at"]) == ("<b>Wall</b>", "2026-01-05T08:00:00Z")
    log = [
        (entry["action"], entry["subject"], entry.get("key_id")) for entry in client.get("/v1/audit").json()["items"]
    ]
    assert log[:2] == [("key.revoke", issued["id"], admin["id"]), ("key.create", issued["id"], admin["id"])]
    with database.read() as connection:
        stored = [connection.execute(select(table)).all() for table in (access.keys, audit.audit_log)]
    assert issued["key"].removeprefix("flexop_") not in str([tuple(row) for rows in stored for row in rows])


@on_sqlite
@pytest.mark.parametrize("wish", [{"role": "device"}, {"role": "viewer", "site": "home"}])
def test_only_and_all_device_keys_have_a_site(client, wish):
    assert client.post("/v1/keys", json=wish).json()["errors"][0]["field"] == "site"


@on_sqlite
def test_a_device_sees_only_the_jobs_of_its_site(client_for, runtime, caller):
    job_ids = [submit_job(runtime, caller, "solve", {}, site_id=site).id for site in ("home", "next-door", None)]
    device = client_for("device", site_id="home")
    assert [device.get(f"/v1/jobs/{job_id}").status_code for job_id in job_ids] == [200, 404, 404]


def test_the_first_key_is_issued_only_once(runtime):
    assert create_first_key(runtime).role == "admin"
    assert create_first_key(runtime) is None


@on_sqlite
def test_each_key_has_its_own_rate(runtime, caller, monkeypatch):
    now = [0.0]
    monkeypatch.setattr("app.api.gate.monotonic", lambda: now[0])
    busy, quiet = (bearing(create_key(runtime, caller, KeyRequest(role="viewer")).key) for _ in range(2))
    settings = runtime.settings.model_copy(update={"max_requests_per_s": 2})
    client = TestClient(create_api(replace(runtime, settings=settings)))
    replies = [client.get("/v1/jobs", headers=key) for key in (busy, busy, busy, quiet)]
    assert [reply.status_code for reply in replies] == [200, 200, 429, 200]
    assert replies[2].headers["Retry-After"] == "1"
    now[0] += 0.6
    assert [client.get("/v1/jobs", headers=busy).status_code for _ in range(2)] == [200, 429]
