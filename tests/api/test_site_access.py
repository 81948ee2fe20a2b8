import re

import pytest

from tests.support.stored import BATTERY, CHARGER, ok, plan_now

VALUES = {"start": "2026-01-05T08:00:00Z", "period_minutes": 1440, "values": [5]}
OPEN_TO_DSOS = {
    "get": "zones zones/* zones/*/flexibility zones/*/requests requests/* requests/*/settlement"
    " zones/*/network zones/*/draft",
    "post": "zones/*/requests requests/*/order requests/*/cancel zones/*/openadr",
    "delete": "zones/*/openadr/*",
}


@pytest.fixture
def plan_id(client):
    ok(client.put("/v1/series/price", json={"unit": "EUR/MWh"}))
    ok(client.post("/v1/series/price/readings", json=VALUES))
    ok(client.put("/v1/tariffs/spot", json={"buy_price": {"series": "price"}}))
    for name in ("home", "next-door"):
        ok(client.put(f"/v1/series/{name}", json={"unit": "%"}))
        ok(client.post(f"/v1/series/{name}/readings", json=VALUES))
        resources = [BATTERY | {"initial_kwh": {"series": name}}, CHARGER]
        ok(client.put(f"/v1/sites/{name}", json={"tariff": "spot", "resources": resources}))
    return plan_now(client)["id"]


def test_a_device_reaches_only_its_own_site(client_for, plan_id):
    device = client_for("device", site_id="home")
    reads = {
        200: ["sites/home/setpoints", "sites/home/schedule", "series/home/readings", "series/price/forecasts"],
        403: ["sites", "sites/home", "series", "tariffs/spot", f"plans/{plan_id}", "sites/home/plans"],
        404: ["sites/next-door/setpoints", "series/next-door", "sites/next-door/resources/car/sessions"],
    }
    for status, paths in reads.items():
        assert {path: device.get(f"/v1/{path}").status_code for path in paths} == dict.fromkeys(paths, status)
    for kind in ("readings", "forecasts"):
        posts = [device.post(f"/v1/series/{name}/{kind}", json=VALUES) for name in ("home", "price", "next-door")]
        assert [post.status_code for post in posts] == [200, 403, 404]
    assert device.post("/v1/readings", json={"items": [{"series": "next-door", **VALUES}]}).status_code == 422
    ok(device.post("/v1/sites/home/resources/car/sessions", json={}), 201)
    assert [each["site"] for each in ok(device.get("/v1/setpoints"))["items"]] == ["home"]


def test_a_viewer_changes_nothing_and_a_dso_sees_no_household(client_for, plan_id):
    viewer, dso = client_for("viewer"), client_for("dso")
    for template, methods in ok(viewer.get("/openapi.json"))["paths"].items():
        if template.startswith("/v1/") and "/jobs" not in template:
            path = template.replace("{", "").replace("}", "")
            for method in (name for name, operation in methods.items() if operation["security"]):
                is_open = re.sub(r"{.*?}", "*", template[4:]) in OPEN_TO_DSOS.get(method, "").split()
                assert (dso.request(method, path, json={}).status_code != 403) == is_open, (method, path)
                assert method == "get" or viewer.request(method, path, json={}).status_code == 403, (method, path)
    ok(viewer.get(f"/v1/plans/{plan_id}/scenario"))


def test_another_organisation_sees_nothing_and_may_use_the_same_ids(client, client_for, plan_id):
    other = client_for(organisation="other")
    own = ["sites/home", "sites/home/setpoints", "sites/home/plans", "tariffs/spot", "series/price/readings"]
    for path in (*own, *(f"plans/{plan_id}{part}" for part in ("", "/scenario", "/setpoints"))):
        assert other.get(f"/v1/{path}").status_code == 404, path
    for path in ("sites", "series", "tariffs", "setpoints"):
        assert ok(other.get(f"/v1/{path}"))["items"] == []
    assert other.put("/v1/sites/home", json={"tariff": "spot"}).status_code == 422
    ok(other.put("/v1/sites/home", json={}), 201)
    assert ok(other.get("/v1/sites/home/setpoints"))["source"] == "default"
    ok(other.delete("/v1/sites/home"))
    assert ok(client.get("/v1/sites/home/setpoints"))["plan_id"] == plan_id
