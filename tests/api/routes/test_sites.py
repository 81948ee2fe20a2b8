import pytest

from tests.support.service import on_sqlite
from tests.support.stored import BATTERY, CHARGER, ok, refusal

SITE = {"timezone": "Europe/Amsterdam", "export_limit_kw": None, "resources": [BATTERY]}


def test_a_site_comes_back_as_it_was_put_and_if_match_guards_it(client):
    created = client.put("/v1/sites/home", json=SITE)
    assert ok(created, 201) == ok(client.get("/v1/sites/home")) == {"id": "home", **SITE}
    seen = {"If-Match": created.headers["ETag"]}
    assert client.get("/v1/sites/home", headers={"If-None-Match": created.headers["ETag"]}).status_code == 304
    ok(client.put("/v1/sites/home", json=SITE | {"name": "<b>Thuis</b> ☀"}, headers=seen), 200)
    assert "If-Match" in refusal(client.put("/v1/sites/home", json=SITE, headers=seen), 412)
    assert "If-Match" in refusal(client.delete("/v1/sites/home", headers=seen), 412)
    assert ok(client.get("/v1/sites"))["items"][0]["name"] == "<b>Thuis</b> ☀"
    ok(client.delete("/v1/sites/home"), 204)
    assert client.get("/v1/sites/home").status_code == 404
    actions = [entry["action"] for entry in ok(client.get("/v1/audit"))["items"]]
    assert actions[:3] == ["site.delete", "site.put", "site.put"]


def test_resources_change_one_at_a_time(client):
    ok(client.put("/v1/sites/home", json=SITE | {"groups": [{"id": "shed", "resources": ["battery"]}]}))
    path = "/v1/sites/home/resources/car"
    created = client.put(path, json=CHARGER)
    assert ok(created, 201) == ok(client.get(path)) == CHARGER
    assert list(refusal(client.put(path, json=CHARGER | {"min_kw": 99}))) == ["min_kw"]
    assert list(refusal(client.put(path, json=BATTERY))) == ["id"]
    assert "group 'shed'" in refusal(client.delete("/v1/sites/home/resources/battery"), 409)["resource_id"]
    ok(client.delete(path, headers={"If-Match": created.headers["ETag"]}), 204)
    assert ok(client.get("/v1/sites/home"))["resources"] == [BATTERY]


def test_links_are_checked_by_field_and_nothing_is_stored(client):
    for name, unit in {"nok": "NOK/kWh", "heat": "°C", "energy": "kwh"}.items():
        ok(client.put(f"/v1/series/{name}", json={"unit": unit}), 201)
    site = {
        "tariff": {"buy_price": {"series": "nok"}, "sell_price": {"series": "nope"}},
        "meter": {"series": "energy"},
        "resources": [BATTERY | {"initial_kwh": {"series": "heat"}}],
    }
    problems = refusal(client.put("/v1/sites/home", json=site))
    assert "currency is EUR" in problems["tariff.buy_price.series"]
    assert "create it first" in problems["tariff.sell_price.series"]
    assert "cumulative" in problems["meter.series"]
    assert "needs Wh, kWh, MWh or %" in problems["resources[0].initial_kwh.series"]
    assert "create it first" in refusal(client.put("/v1/sites/home", json={"tariff": "none"}))["tariff"]
    assert ok(client.get("/v1/sites")) == {"items": []}


def test_what_is_in_use_is_kept_and_its_users_are_named(client):
    ok(client.put("/v1/series/eur", json={"unit": "EUR/MWh"}))
    ok(client.put("/v1/series/nok", json={"unit": "NOK/MWh"}))
    ok(client.put("/v1/tariffs/spot", json={"buy_price": {"series": "eur"}}), 201)
    ok(client.put("/v1/sites/home", json={"tariff": "spot"}))
    assert "currency" in refusal(client.put("/v1/sites/hytte", json={"tariff": "spot", "currency": "NOK"}))["tariff"]
    in_kroner = client.put("/v1/tariffs/spot", json={"buy_price": {"series": "nok"}})
    assert "site 'home'" in refusal(in_kroner)["buy_price.series"]
    assert "site 'home'" in refusal(client.delete("/v1/tariffs/spot"), 409)["tariff_id"]
    assert "tariff 'spot'" in refusal(client.delete("/v1/series/eur"), 409)["series_id"]
    assert "tariff 'spot'" in refusal(client.put("/v1/series/eur", json={"unit": "kW"}), 409)["unit"]
    for path in ("sites/home", "tariffs/spot", "series/eur"):
        ok(client.delete(f"/v1/{path}"), 204)


@on_sqlite
@pytest.mark.parametrize("body", [[], "text", 3, {"resources": 3}, {"resources": [3]}, {"tariff": 3}, {"meter": "m"}])
def test_a_body_of_the_wrong_kind_is_refused(client, body):
    assert refusal(client.put("/v1/sites/home", json=body))
