import pytest

from tests.support.stored import BATTERY, CHARGER, CHEAP_THEN_DEAR, ok, plan_now, refusal

PATH = "/v1/sites/home/resources/car/sessions"
CAR = {"arrival": "2026-01-05T08:00:00Z", "departure": "2026-01-05T18:00:00Z", "energy_kwh": 12}


@pytest.fixture(autouse=True)
def _site(client):
    ok(client.put("/v1/sites/home", json={"tariff": CHEAP_THEN_DEAR, "resources": [CHARGER, BATTERY]}))


def delivered(client):
    return [session["delivered_kwh"] for session in plan_now(client)["sites"][0]["resources"][0].get("sessions", [])]


def test_a_car_arrives_changes_its_mind_and_leaves(client, clock):
    session = ok(client.post(PATH, json={"energy_kwh": 12}), 201)
    assert delivered(client) == pytest.approx([12])
    ok(client.patch(f"{PATH}/{session['id']}", json={"energy_kwh": 15}))
    assert delivered(client) == pytest.approx([15])
    clock.advance(hours=1)
    ok(client.patch(PATH, json={"departure": "2026-01-05T09:00:00Z"}))
    assert delivered(client) == []
    assert ok(client.get(PATH))["items"] == [session | {"energy_kwh": 15, "departure": "2026-01-05T09:00:00Z"}]


def test_a_car_that_never_said_goodbye_is_gone_once_another_has_come(client, clock):
    ok(client.post(PATH, json={"arrival": "2026-01-04T08:00:00Z"}))
    ok(client.post(PATH, json=CAR))
    clock.advance(hours=11)
    assert delivered(client) == []


def test_a_retry_is_harmless_and_a_clash_is_named(client):
    first = ok(client.post(PATH, json=CAR))
    assert ok(client.post(PATH, json=CAR)) == first
    assert first["id"] in refusal(client.post(PATH, json={"arrival": "2026-01-05T17:00:00Z"}), 409)["arrival"]
    assert "departure" in refusal(client.post(PATH, json=CAR | {"arrival": "2026-01-05T07:00:00Z"}), 409)
    assert "departure" in refusal(client.patch(PATH, json={"departure": "2026-01-05T07:00:00Z"}))
    assert "resource_id" in refusal(client.post(PATH.replace("car", "battery"), json=CAR))
    assert ok(client.get(PATH))["items"] == [first]
    ok(client.delete(f"{PATH}/{first['id']}"), 204)
    assert ok(client.get(PATH))["items"] == []


def test_v2x_never_meets_a_session_without_levels(client):
    two_way = CHARGER | {"control": "v2x", "discharge_kw": 5}
    ok(client.post(PATH, json=CAR))
    assert "control" in refusal(client.put("/v1/sites/home/resources/car", json=two_way))
    ok(client.patch(PATH, json={"energy_kwh": None, "capacity_kwh": 60, "arrival_kwh": 20, "target_kwh": 30}))
    ok(client.put("/v1/sites/home/resources/car", json=two_way))
    assert "capacity_kwh" in refusal(client.post(PATH, json={"arrival": "2026-01-06T08:00:00Z", "energy_kwh": 3}))


def test_a_later_retry_under_its_key_is_no_second_car(client, clock):
    key = {"Idempotency-Key": "plugged-in"}
    first = ok(client.post(PATH, json={"energy_kwh": 12}, headers=key))
    clock.advance(minutes=1)
    assert ok(client.post(PATH, json={"energy_kwh": 12}, headers=key)) == first
    assert "Idempotency-Key" in refusal(client.post(PATH, json={"energy_kwh": 13}, headers=key))
    assert ok(client.get(PATH))["items"] == [first]
