import asyncio
from datetime import UTC, datetime, timedelta

import pytest
from ocpp.messages import Call, validate_payload

from app.formats.ocpp import ProfileOptions, charging_profile
from tests.support.service import on_sqlite
from tests.support.stored import BATTERY, CHARGER, CHEAP_THEN_DEAR, ok, plan_now, refusal

START = datetime(2026, 1, 5, 8, tzinfo=UTC)
PROFILE = "/v1/sites/home/resources/car/charging-profile"


@pytest.fixture(params=["1.6", "2.0.1"])
def version(request):
    return request.param


def schedule_of(payload, version):
    asyncio.run(validate_payload(Call("1", "SetChargingProfile", payload), version))
    if version == "1.6":
        return payload["csChargingProfiles"]["chargingSchedule"]
    return payload["chargingProfile"]["chargingSchedule"][0]


def limits_of(payload, version):
    return [(each["startPeriod"], each["limit"]) for each in schedule_of(payload, version)["chargingSchedulePeriod"]]


def limits(version, steps, **options):
    timed = [(START + timedelta(seconds=second), power) for second, power in steps]
    return limits_of(charging_profile(timed, ProfileOptions(version=version, **options)), version)


def test_limits_round_down_merge_and_never_discharge(version):
    steps = [(0, 4.139999), (10, 4.1404), (20, 7), (20.5, -5), (30, 0), (40, 11.0009)]
    assert limits(version, steps) == [(0, 4140), (20, 0), (40, 11000)]
    assert limits(version, steps, unit="A") == [(0, 6), (20, 0), (40, 15.9)]
    assert limits(version, [(0, 3.68)], unit="A", phases=1) == [(0, 16)]


def test_every_tenth_of_an_amp_comes_back_as_itself(version):
    steps = [(tenth, tenth * 0.069) for tenth in range(330)]
    assert limits(version, steps, unit="A") == [(tenth, tenth / 10) for tenth in range(330)]


def test_too_many_steps_end_in_the_safe_default(version):
    steps = [*((60 * minute, minute % 2) for minute in range(1100)), (66_000, 3)]
    assert limits(version, steps, max_periods=3) == [(0, 0), (60, 1000), (120, 3000)]
    assert len(limits(version, steps)) == 1024


def test_a_transaction_gets_its_own_profile(version):
    payload = charging_profile([(START, 1)], ProfileOptions(version=version, transaction_id="42", phases=1))
    assert schedule_of(payload, version)["chargingSchedulePeriod"] == [
        {"startPeriod": 0, "limit": 1000, "numberPhases": 1}
    ]
    profile = payload.get("chargingProfile") or payload["csChargingProfiles"]
    assert (profile["chargingProfilePurpose"], str(profile["transactionId"])) == ("TxProfile", "42")


@on_sqlite
def test_the_route_follows_a_stay_to_the_second_and_ends_in_the_safe_default(version, client, client_for, clock):
    site = {"tariff": CHEAP_THEN_DEAR, "loop": {"horizon_hours": 2}, "resources": [BATTERY, CHARGER | {"safe_kw": 4}]}
    ok(client.put("/v1/sites/home", json=site))
    device, address = client_for("device", site_id="home"), f"{PROFILE}?version={version}"
    assert limits_of(ok(device.get(address)), version) == [(0, 4000)]

    clock.advance(minutes=7, seconds=13)
    stay = {"arrival": "2026-01-05T08:20:00Z", "departure": "2026-01-05T08:50:00Z", "energy_kwh": 5}
    ok(client.post("/v1/sites/home/resources/car/sessions", json=stay))
    plan_now(client)
    reply = device.get(address)
    assert schedule_of(ok(reply), version)["startSchedule"] == "2026-01-05T08:07:13Z"
    assert limits_of(ok(reply), version) == [(0, 0), (767, 10_000), (2567, 0), (6767, 4000)]
    clock.advance(minutes=1)
    assert device.get(address, headers={"If-None-Match": reply.headers["ETag"]}).status_code == 304

    assert "charge point" in refusal(device.get(address.replace("/car/", "/battery/")))["resource_id"]
    assert "whole number" in refusal(device.get(f"{PROFILE}?transaction_id=abc"))["transaction_id"]
    assert device.get(address.replace("/car/", "/van/")).status_code == 404
    assert client_for("device", site_id="next-door").get(address).status_code == 404
    assert client_for(organisation="other").get(address).status_code == 404
