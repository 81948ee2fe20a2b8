import csv
import io
from datetime import UTC, datetime

import pytest

from app.services.access import local_admin
from tests.support.browser import submit
from tests.support.pages import HOUSE, LOSSLESS, add_site, text_of, traces_of
from tests.support.service import on_sqlite, run_waiting_jobs
from tests.support.stored import at, ok


def value_at(trace, time):
    return [y for x, y in zip(trace["x"], trace["y"], strict=True) if x <= at(time)][-1]


def test_it_shows_the_plan_in_force_in_local_time(runtime, caller, client, visitor_for):
    add_site(runtime, caller, timezone="Europe/London", import_limit_kw=4)
    plan = ok(client.get("/v1/sites/home/schedule"))["sites"][0]
    reply = visitor_for("viewer").get("/sites/home")
    traces, text = traces_of(reply), text_of(reply)
    assert traces["Grid", "kW"]["y"][:-1] == pytest.approx(plan["grid_kw"])
    assert traces["battery", "kWh"]["y"] == pytest.approx([5, *plan["resources"][1]["energy_kwh"]])
    assert traces["Import price", "EUR/kWh"]["y"] == [0.1, 0.1, 0.5, 0.5, 0.5, 0.5, 0.5]
    assert set(traces["Import limit", "kW"]["y"]) == {4}
    for part in ("planned Mon 05 Jan 08:00 GMT", "Planned saving 1.60 EUR", "less exports 0.60 EUR", "house 1.00 kW"):
        assert part in text


def test_each_past_moment_is_compared_with_the_plan_that_was_in_force(runtime, caller, client, visitor_for, clock):
    ok(client.put("/v1/series/meter", json={"unit": "kWh", "period_minutes": 60}))
    site = {"meter": {"series": "meter", "scale": -1}, "loop": {"period_minutes": 60, "horizon_hours": 2}}
    for kw, hours in ((1, 1), (2, 3), (3, 1)):
        add_site(runtime, caller, resources=[HOUSE | {"forecast_kw": kw}], **site)
        clock.advance(hours=hours)
    ok(client.post("/v1/series/meter/readings", json={"start": "2026-01-05T08:00:00Z", "values": [-1.5, None, -4]}))
    traces = traces_of(visitor_for().get("/sites/home"))
    times = ["08:30", "09:30", "10:30", "11:30", "12:30"]
    assert [value_at(traces["Plan", "kW"], time) for time in times] == [1, 2, 2, None, 3]
    assert [value_at(traces["Meter", "kW"], time) for time in times] == [1.5, None, 4, None, None]


@on_sqlite
def test_it_tells_violations_and_an_overdue_or_missing_plan(runtime, caller, client, visitor_for, clock):
    add_site(runtime, caller, import_limit_kw=0)
    visitor = visitor_for()
    assert ok(client.get("/v1/sites/home/schedule"))["violations"][0]["message"] in text_of(visitor.get("/sites/home"))
    clock.advance(hours=2)
    assert "A new plan is overdue" in text_of(visitor.get("/sites/home"))
    clock.advance(hours=4)
    assert "No plan covers this moment" in text_of(visitor.get("/sites/home"))
    assert visitor.get("/sites/home/schedule.csv").status_code == 404


@on_sqlite
def test_plan_now_shows_its_progress_and_why_it_failed(runtime, caller, client, visitor_for):
    ok(client.put("/v1/series/price", json={"unit": "EUR/kWh"}))
    add_site(runtime, caller, plan=False, tariff={"buy_price": {"series": "price"}})
    runtime.signal.paused, operator = True, visitor_for("operator")
    reply = submit(operator, "/sites/home/plan")
    assert "Planning…" in text_of(reply)
    run_waiting_jobs(runtime)
    assert "series 'price' has no values" in text_of(operator.get(reply.url))
    add_site(runtime, caller)
    run_waiting_jobs(runtime)
    assert "Planning failed" not in text_of(operator.get(reply.url))


@on_sqlite
def test_each_role_sees_what_the_api_gives_it(runtime, caller, visitor_for):
    for name in ("home", "neighbour"):
        add_site(runtime, caller, name, import_limit_kw=4)
    assert "Plan now" in text_of(visitor_for("operator").get("/sites/home"))
    assert "Plan now" not in text_of(visitor_for("viewer").get("/sites/home"))

    dso, device = visitor_for("dso"), visitor_for("device", site_id="home")
    assert (dso.get("/").url.path, device.get("/").url.path) == ("/zones", "/sites/home")
    for path in ("/sites/neighbour", "/sites/neighbour/schedule.csv", "/sites/nobody"):
        assert (dso.get(path).status_code, device.get(path).status_code) == (403, 404)
    assert [submit(visitor, "/sites/home/plan").status_code for visitor in (dso, device)] == [403, 403]
    assert {label for label, _ in traces_of(device.get("/"))} == {"house", "battery", "Grid", "Uncontrolled"}
    assert "price" not in device.get("/sites/home/schedule.csv").text


def test_another_organisations_site_changes_no_byte(runtime, visitor_for):
    visitor = visitor_for()

    def seen():
        replies = [*map(visitor.get, ("/", "/sites/home", "/sites/home/schedule.csv"))]
        return [(reply.status_code, reply.text) for reply in (*replies, submit(visitor, "/sites/home/plan"))]

    before = seen()
    add_site(runtime, local_admin(runtime, "other"))
    assert seen() == before
    assert [status for status, _ in before] == [200, 404, 404, 404]


@on_sqlite
def test_the_csv_tells_a_repeated_hour_apart_and_holds_no_formula(runtime, caller, visitor_for, clock):
    clock.now = datetime(2026, 10, 25, tzinfo=UTC)
    add_site(
        runtime, caller, timezone="Europe/Amsterdam", resources=[HOUSE | {"id": "=1+1"}, LOSSLESS | {"id": "@a,b"}]
    )
    rows = list(csv.DictReader(io.StringIO(visitor_for().get("/sites/home/schedule.csv").text)))
    assert [row["start"][11:] for row in rows[:3]] == ["02:00:00+02:00", "02:00:00+01:00", "03:00:00+01:00"]
    assert list(rows[0])[-3:] == ["'=1+1 (kW)", "'@a,b (kW)", "'@a,b (kWh)"]
    assert [float(row["'=1+1 (kW)"]) for row in rows] == [1] * 6
