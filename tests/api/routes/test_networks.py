import pytest

from tests.support.feeder import build_feeder
from tests.support.stored import ok, refusal

URL, WAIT = "/v1/zones/feeder", {"Prefer": "wait=30"}
LINES = [
    {"from": "station", "to": "near", "r_ohm": 0.05, "x_ohm": 0.02, "max_kva": 100},
    {"from": "near", "to": "far", "r_ohm": 0.05, "x_ohm": 0.02, "max_kva": 20},
    {"from": "station", "to": "lane", "r_ohm": 0.05, "x_ohm": 0.02, "max_kva": 20},
]
MORNING_PEAK = [1.0 if hour == 10 else 0.85 for hour in range(24)]
"""From 09:00 to 10:00 UTC."""


@pytest.fixture
def backend():
    return "sqlite"


def network(lines=LINES, **kw):
    loads = [{"bus": bus, "kw": power} for bus, power in kw.items()]
    grid = {"base_kv": 0.4, "slack_bus": "station", "lines": lines, "loads": loads}
    return {"network": grid, "site_buses": {"one": "near", "two": "far"}, "load_profile": MORNING_PEAK}


def draft(client, end="2026-01-05T11:00Z"):
    return client.get(f"{URL}/draft", params={"start": "2026-01-05T08:30Z", "end": end}, headers=WAIT)


def test_a_forecast_overload_becomes_a_request_whose_order_clears_it(client, client_for):
    build_feeder(client)
    ok(client.put(f"{URL}/network", json=network(far=18)), 201)
    dso = client_for("dso")
    found = ok(draft(dso), 200)
    (violation,) = found["violations"]
    assert (found["outcome"], violation["line"], violation["answered"]) == ("drafted", "near-far", True)
    assert (violation["start"][11:16], violation["end"][11:16]) == ("09:00", "10:00")
    assert violation["worst"] == pytest.approx(21.14, abs=0.01)
    # The near home cannot help, and may give its 5 kW first. Around the peak, the far one has 1.5 kW to recharge.
    assert found["request"]["import_limit_kw"] == pytest.approx([7.5] * 2 + [-0.17] * 4 + [7.5] * 4, abs=0.04)

    request = ok(dso.post(f"{URL}/requests", json=found["request"], headers=WAIT))
    assert not any(request["offer"]["shortfall_kw"])
    ok(dso.post(f"/v1/requests/{request['id']}/order"))
    after = ok(draft(dso), 200)
    assert (after["outcome"], after["violations"], "request" in after) == ("not_needed", [], False)


def test_it_says_what_the_sites_cannot_mend(client):
    build_feeder(client)
    for loads, outcome in (
        ({"lane": 22}, "cannot_mend"),
        ({"far": 30}, "cannot_mend"),
        ({"far": 18, "lane": 22}, "partly"),
    ):
        ok(client.put(f"{URL}/network", json=network(**loads)))
        found = ok(draft(client, "2026-01-05T09:30Z"), 200)
        assert (found["outcome"], "request" in found) == (outcome, outcome == "partly")
        assert "cannot mend" in found["message"]
    assert {each["line"]: each["answered"] for each in found["violations"]} == {"near-far": True, "station-lane": False}
    ok(client.put(f"{URL}/network", json=network(far=18_000)))
    assert "loads in kW" in refusal(draft(client))["network"]


@pytest.mark.parametrize("backend", ["sqlite", "postgres"])
def test_a_network_is_checked_kept_from_others_and_goes_with_its_zone(client, client_for):
    build_feeder(client)
    assert "has no network" in refusal(draft(client), 404)["zone_id"]
    for body, words in [
        (network([*LINES, LINES[0] | {"to": "far"}]), "meshed"),
        (network() | {"site_buses": {"one": "near", "two": "fra"}}, "unknown bus 'fra'"),
        (network() | {"site_buses": {"one": "near"}}, "site 'two' is in the zone"),
        (network() | {"site_buses": {"one": "near", "two": "far", "six": "far"}}, "'six' is not in the zone"),
        (network() | {"load_profile": [1] * 7}, "do not divide a day"),
    ]:
        assert words in str(refusal(client.put(f"{URL}/network", json=body)))
    ok(client.put(f"{URL}/network", json=network()), 201)
    dso = client_for("dso")
    assert ok(client.get(f"{URL}/network")) == network()
    assert ok(dso.get(f"{URL}/network")).keys() == {"network", "load_profile"}
    assert dso.put(f"{URL}/network", json=network()).status_code == 403
    assert client_for(organisation="other").get(f"{URL}/network").status_code == 404

    ok(client.put("/v1/sites/newcomer", json={}))
    ok(client.put(URL, json={"sites": ["one", "two", "newcomer"], "dso": "grid"}))
    said = refusal(draft(dso))["site_buses"]
    assert ("has no bus" in said, "newcomer" in said) == (True, False)
    ok(client.delete(URL))
    ok(client.put(URL, json={}))
    assert client.get(f"{URL}/network").status_code == 404
