import pytest

from app.domain.scenario import Scenario
from app.planning.planner import plan
from app.services.jobs.running import run_job
from tests.support.stored import BATTERY, CHEAP_THEN_DEAR, ok, plan_now, refusal

HOUSE = {"id": "house", "type": "load", "forecast_kw": 1}
SITE = {"tariff": CHEAP_THEN_DEAR, "resources": [BATTERY | {"initial_kwh": 0, "charge_kw": 2}, HOUSE]}
SETPOINTS = "/v1/sites/home/setpoints"


@pytest.fixture(autouse=True)
def _site(client):
    ok(client.put("/v1/sites/home", json=SITE))


def test_setpoints_come_from_the_plan_then_from_safe_defaults(client, clock):
    before = ok(client.get(SETPOINTS))
    assert (before["source"], [each["setpoint_kw"] for each in before["resources"]]) == ("default", [0, None])
    assert "POST" in refusal(client.get("/v1/sites/home/schedule"), 404)["site_id"]

    clock.advance(minutes=7, seconds=13.4)
    made = plan_now(client)
    now = ok(client.get(SETPOINTS))
    assert (now["source"], now["plan_id"], now["valid_until"]) == ("plan", made["id"], "2026-01-05T08:15:00Z")
    assert now["resources"][0]["setpoint_kw"] == 2
    assert ok(client.get("/v1/setpoints")) == {"items": [now]}
    assert ok(client.get("/v1/sites/home/schedule")) == ok(client.get(f"/v1/plans/{made['id']}")) == made

    clock.advance(hours=3)
    assert ok(client.get(SETPOINTS))["source"] == "last_plan"
    clock.advance(days=1)
    assert ok(client.get(SETPOINTS))["source"] == "default"


@pytest.mark.parametrize("path", [SETPOINTS, "/v1/setpoints", "/v1/sites/home/schedule"])
def test_a_poll_gets_304_until_there_is_news(client, clock, path):
    plan_now(client)
    seen = {"If-None-Match": client.get(path).headers["ETag"]}
    clock.advance(minutes=5)
    assert client.get(path, headers=seen).status_code == 304
    plan_now(client)
    assert client.get(path, headers=seen).status_code == 200


def test_the_stored_scenario_reproduces_the_plan(client):
    made = plan_now(client)
    again = plan(Scenario.parse(ok(client.get(f"/v1/plans/{made['id']}/scenario"))))
    assert again.model_dump(mode="json", exclude_none=True)["sites"] == made["sites"]


def test_a_what_if_can_be_read_but_is_never_in_force(client, client_for, clock):
    live = plan_now(client)
    future = plan_now(client, start="2026-01-09T08:00:00Z", horizon_hours=6)
    trial = plan_now(client, what_if=True)
    assert (live["live"], future["live"], trial["live"], future["periods"]) == (True, False, False, 24)
    assert ok(client.get(SETPOINTS))["plan_id"] == live["id"]
    assert ok(client.get(SETPOINTS, params={"at": "2026-01-05T09:00:00Z"}))["plan_id"] == live["id"]
    assert ok(client.get(f"/v1/plans/{trial['id']}/setpoints"))["source"] == "what_if"

    then = {"at": "2026-01-09T08:20:00Z"}
    shown = ok(client.get(SETPOINTS, params=then))
    assert (shown["source"], shown["plan_id"]) == ("what_if", future["id"])
    assert ok(client_for("device", site_id="home").get(SETPOINTS, params=then))["source"] == "default"
    clock.advance(days=4)
    assert ok(client.get(SETPOINTS))["source"] == "default"
    listed = ok(client.get("/v1/sites/home/plans"))["items"]
    assert [each["id"] for each in listed] == [trial["id"], future["id"], live["id"]]


def test_a_plan_for_the_next_period_takes_over_when_that_begins(client, clock):
    first = plan_now(client)
    clock.advance(minutes=14)
    second = plan_now(client, start="2026-01-05T08:15:00Z")
    assert ok(client.get(SETPOINTS))["plan_id"] == first["id"]
    clock.advance(minutes=1)
    assert ok(client.get(SETPOINTS))["plan_id"] == second["id"]


def test_an_older_job_never_replaces_a_newer_plan(client, runtime, clock):
    runtime.signal.paused = True
    older, newer = (ok(client.post("/v1/sites/home/plans"), 202)["id"] for _ in range(2))
    for job in (newer, older, newer):
        clock.advance(seconds=5)
        run_job(runtime, job)
    assert ok(client.get(SETPOINTS))["plan_id"] == ok(client.get(f"/v1/jobs/{newer}"))["result"]["id"]
    assert len(ok(client.get("/v1/sites/home/plans"))["items"]) == 2


def test_a_plan_that_lacks_data_fails_by_name_and_leaves_the_last_in_force(client):
    made = plan_now(client)
    ok(client.put("/v1/series/limit", json={"unit": "kW"}))
    ok(client.put("/v1/sites/home", json=SITE | {"import_limit_kw": {"series": "limit"}}))
    failed = client.post("/v1/sites/home/plans", headers={"Prefer": "wait=9"})
    assert "'limit' has no values from 2026-01-05T08:00" in refusal(failed)["import_limit_kw"]
    assert "end" in refusal(client.post("/v1/sites/home/plans", json={"end": "2026-01-01T00:00:00Z"}))
    assert ok(client.get(SETPOINTS))["plan_id"] == made["id"]


def test_a_site_deleted_before_its_job_runs_fails_the_job(client, runtime):
    plan_now(client)
    runtime.signal.paused = True
    job = ok(client.post("/v1/sites/home/plans"), 202)["id"]
    ok(client.delete("/v1/sites/home"))
    run_job(runtime, job)
    assert ok(client.get(f"/v1/jobs/{job}"))["error"]["status"] == 404
