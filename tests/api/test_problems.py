import json
from dataclasses import replace

import pytest
from fastapi.testclient import TestClient

from app.api.factory import create_api
from app.store.database import Database
from tests.support.scenarios import cheap_first_hour
from tests.support.service import on_sqlite

JSON = {"Content-Type": "application/json"}
GOOD = json.dumps(cheap_first_hour())


def assert_problem(reply, status, words):
    assert (reply.status_code, reply.headers["Content-Type"]) == (status, "application/problem+json"), reply.text
    assert reply.json()["status"] == status
    assert words in reply.json()["detail"]


@on_sqlite
def test_bad_bodies_name_their_cause_and_store_nothing(client):
    for body, status, words in [
        ("", 422, "body: is required"),
        ("null", 422, "must be an object"),
        ("[]", 422, "must be an object"),
        (GOOD[:-1], 400, "line 1, column"),
        (b"\x81\x8d", 400, "UTF-8"),
        ("[" * 100_000, 400, "nested too deeply"),
        ('{"sites":' + "[" * 500 + "]" * 500 + "}", 422, "sites[0]"),
        (GOOD.replace('"periods": 3', '"periods": 3, "periods": 4'), 400, "'periods' is given twice"),
        (GOOD.replace("0.4", "NaN"), 422, "sites[0].tariff.buy_price[1]: must be a finite number"),
        (GOOD.replace("0.4", "1e999"), 422, "buy_price[1]"),
        (GOOD.replace("0.4", "9" * 400), 422, "buy_price[1]"),
        (GOOD.replace("0.4", "9" * 5000), 400, "digits"),
        (GOOD.replace("home-0", r"a\u0000b"), 422, "sites[0].id: must not hold control characters"),
        (GOOD.replace("home-0", r"\ud800"), 400, "surrogate"),
        (GOOD.replace("capacity_kwh", "capacity_kw"), 422, "did you mean 'capacity_kwh'?"),
    ]:
        assert_problem(client.post("/v1/solve", content=body, headers=JSON), status, words)
    assert client.get("/v1/jobs").json() == {"items": []}


@on_sqlite
def test_json_is_read_as_clients_send_it(client):
    for encoding, media_type in [("utf-8-sig", "application/json"), ("utf-16", "Application/JSON; charset=utf-16")]:
        reply = client.post("/v1/solve", content=GOOD.encode(encoding), headers={"Content-Type": media_type})
        assert reply.json()["status"] == "optimal"
    assert client.post("/v1/solve", content=GOOD).json()["status"] == "optimal"
    as_curl_does = {"Content-Type": "application/x-www-form-urlencoded"}
    assert_problem(client.post("/v1/solve", content=GOOD, headers=as_curl_does), 415, "'application/json'")


def test_bad_addresses_and_parameters(client):
    for path, status, words in [
        ("/v1/nothing", 404, "no such route"),
        ("/v1/solve", 405, "no such method"),
        ("/v1/jobs/a%00b", 422, "job_id: must not hold a NUL"),
        ("/v1/jobs/%ff%ed%a0%80", 404, "there is no job"),
        ("/v1/jobs?kind=%00", 422, "kind: must not hold a NUL"),
        ("/v1/jobs?limit=0", 422, "limit: must be greater"),
        ("/v1/jobs?status=done", 422, "status: must be 'queued'"),
        *((f"/v1/jobs?cursor={cursor}", 422, "cursor:") for cursor in ("", "AA", "é", "a", "_w")),
    ]:
        assert_problem(client.get(path), status, words)


@on_sqlite
@pytest.mark.settings(max_body_bytes=len(GOOD))
def test_a_body_over_the_limit_is_refused_with_or_without_a_stated_length(client):
    assert client.post("/v1/solve", content=GOOD).status_code == 200
    assert_problem(client.post("/v1/solve", content=GOOD + " "), 413, "FLEXOP_MAX_BODY_BYTES")
    assert_problem(client.post("/v1/solve", content=iter([GOOD.encode(), b" "])), 413, "FLEXOP_MAX_BODY_BYTES")


@on_sqlite
def test_without_its_database_the_server_is_alive_but_not_ready(runtime, tmp_path):
    client = TestClient(create_api(replace(runtime, database=Database(f"postgresql:///none?host={tmp_path}"))))
    assert client.get("/healthz").status_code == 200
    assert_problem(client.get("/readyz"), 503, "database")
    assert_problem(client.get("/v1/jobs", headers={"Authorization": "Bearer any"}), 503, "try again")
