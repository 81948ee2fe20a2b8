import re
from dataclasses import replace
from itertools import product

import pytest
from fastapi.testclient import TestClient
from sqlalchemy import select

from app.api.factory import create_api
from app.domain.access import KeyRequest
from app.services.access import create_first_key, create_key
from app.services.jobs.queueing import submit_job
from app.store import access, audit

on_sqlite = pytest.mark.parametrize("backend", ["sqlite"])


def bearing(key):
    return {"Authorization": f"Bearer {key}"}


@on_sqlite
def test_every_route_but_health_and_two_of_the_protocols_needs_a_key(client):
    keyless = {("get", "/healthz"): 200, ("get", "/readyz"): 200}
    keyless |= {("post", "/shapeshifter/api/v3/message"): 400, ("get", "/v1/zones/{zone_id}/openadr"): 422}
    for path, operations in client.get("/openapi.json").json()["paths"].items():
        for method, authorization in product(operations, ["", "Bearer ", "Bearer no", "Basic YTpi", b"Bearer \xe9"]):
            url = re.sub(r"{.*?}", "x", path)
            reply = client.request(method, url, headers={"Authorization": authorization}, content=b"{broken")
            expected = (keyless[method, path], None) if (method, path) in keyless else (401, "Bearer")
            assert (reply.status_code, reply.headers.get("WWW-Authenticate")) == expected, (method, path)


@on_sqlite
@pytest.mark.parametrize(
    ("role", "allowed"),
    [
        ("admin", {"/v1/keys", "/v1/audit", "/v1/jobs", "/v1/solve"}),
        ("operator", {"/v1/jobs", "/v1/solve"}),
        ("viewer", {"/v1/jobs"}),
        ("dso", set()),
        ("device", set()),
    ],
)
def test_each_role_reaches_only_its_routes(client_for, role, allowed):
    client = client_for(role, site_id="home" if role == "device" else None)
    replies = [*map(client.get, ("/v1/keys", "/v1/audit", "/v1/jobs")), client.post("/v1/solve", json={})]
    assert {reply.url.path for reply in replies if reply.status_code != 403} == allowed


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


def test_another_organisation_is_told_the_same_as_if_nothing_were_there(client, client_for, runtime, caller):
    job_id = submit_job(runtime, caller, "solve", {}).id
    key_id = client.get("/v1/keys").json()["items"][0]["id"]
    other = client_for(organisation="other")
    for method, path, name in (("GET", "/v1/jobs", job_id), ("DELETE", "/v1/keys", key_id)):
        real, absent = other.request(method, f"{path}/{name}"), other.request(method, f"{path}/absent")
        assert (real.status_code, real.text.replace(name, "absent")) == (404, absent.text)
    assert all(job_id not in other.get(path).text for path in ("/v1/jobs", "/v1/audit"))
    assert all(key_id not in other.get(path).text for path in ("/v1/keys", "/v1/audit"))
    assert client.get(f"/v1/jobs/{job_id}").status_code == 200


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
