import pytest

from tests.support.service import on_sqlite
from tests.support.stored import CHARGER, ok, plan_now, refusal

PAST = {"start": "2025-12-16T08:00:00Z", "period_minutes": 60}  # Twenty days before the service's clock.


def outlook(client, **query):
    return client.get("/v1/series/it/outlook", params=query)


def test_the_route_shows_the_forecast_that_a_plan_uses(client):
    ok(client.put("/v1/series/it", json={"unit": "Wh", "period_minutes": 60}))
    assert "needs recent readings" in refusal(outlook(client), 409)["series_id"]
    ok(client.post("/v1/series/it/readings", json=PAST | {"values": [500 + hour * 37 % 400 for hour in range(480)]}))
    shown = ok(outlook(client, horizon_hours=2, quantile=[0.05, 0.95]))
    assert (shown["method"], shown["unit"], shown["start"]) == ("load", "kW", "2026-01-05T08:00:00Z")
    assert all(
        a < b < c
        for a, b, c in zip(shown["quantiles"]["0.05"], shown["values"], shown["quantiles"]["0.95"], strict=True)
    )

    house = {"id": "house", "type": "load", "forecast_kw": {"series": "it"}}
    ok(client.put("/v1/sites/home", json={"resources": [house], "loop": {"horizon_hours": 2}}))
    scenario = ok(client.get(f"/v1/plans/{plan_now(client)['id']}/scenario"))
    assert scenario["sites"][0]["resources"][0]["forecast_kw"] == pytest.approx(shown["values"], abs=1e-5)


@on_sqlite
def test_prices_and_corrections_come_in_the_series_unit(client):
    ok(client.put("/v1/series/it", json={"unit": "EUR/MWh"}))
    ok(client.post("/v1/series/it/readings", json=PAST | {"values": [80] * 481}))
    ok(client.post("/v1/series/it/forecasts", json=PAST | {"issued_at": PAST["start"], "values": [70] * 482}))
    shown = ok(outlook(client, horizon_hours=2))
    assert (shown["start"], shown["values"]) == ("2026-01-05T09:00:00Z", [80] * 4)
    assert ok(outlook(client, horizon_hours=2, method="corrected"))["values"] == pytest.approx([80] * 4, abs=0.5)
    assert "use price or corrected" in refusal(outlook(client, method="pv"))["method"]
    assert all(outlook(client, **bad).status_code == 422 for bad in ({"quantile": 1}, {"timezone": "Mars"}))


def test_a_plan_learns_from_stored_sessions(client):
    ok(client.put("/v1/sites/home", json={"resources": [CHARGER]}))
    past = [(f"2025-12-0{day}T08:00:00Z", f"2025-12-0{day}T11:00:00Z") for day in range(1, 6)]
    for body in (*({"arrival": a, "departure": d, "energy_kwh": 6} for a, d in past), {"arrival": "2026-01-05T08:00Z"}):
        ok(client.post("/v1/sites/home/resources/car/sessions", json=body))
    assert "need 6.0 kWh and leave at 2026-01-05T11:00" in plan_now(client)["warnings"][0]
