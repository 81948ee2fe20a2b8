from tests.support.siting import feeder, study
from tests.support.stored import ok, refusal


def test_a_siting_study_runs_as_a_job(client):
    url = f"/v1/studies/{client.post('/v1/studies', json=study(feeder(pv_kw=70, kw=10))).json()['id']}"
    assert client.get(url).json()["batteries"][0]["bus"] == "d"
    assert client.get(url, params={"format": "csv"}).text.startswith("bus,capacity_kwh,power_kw\r\nd,")
    assert "Voltages along the feeder, before and after" in client.get(url, params={"format": "html"}).text


def test_the_server_opens_no_network_or_profile_file(client):
    tables = {"base_kv": 0.4, "slack_bus": "a", "lines": {"file": "lines.csv"}, "loads": {"file": "loads.csv"}}
    for document in (study({"file": "a.json"}), study(tables), study(load_profile={"file": "a.csv", "column": "a"})):
        reply = client.post("/v1/studies", json=document)
        assert (reply.status_code, "opens no files" in reply.text) == (422, True)


def test_a_stored_meter_serves_as_the_load_profile(client):
    def run(profile):
        document = study(load_profile=profile, generation_profile=None, period_minutes=360)
        return client.post("/v1/studies", json=document, headers={"Prefer": "wait=60"})

    start = "2026-01-03T00:00:00Z"
    ok(client.put("/v1/series/station", json={"unit": "MW", "period_minutes": 180}))
    ok(client.post("/v1/series/station/readings", json={"start": start, "values": [1, 1, 1, 3, 2, 2, 4, 4]}))
    stored = {"series": "station", "start": start, "days": 1}

    expected = ok(run([0.25, 0.5, 0.5, 1]))
    assert expected["batteries"]
    assert ok(run(stored)) == expected
    assert ok(run(stored | {"scale": 1 / 8000}))["status"] == "not_needed"
    assert "the first at 2026-01-04 00:00" in refusal(run(stored | {"days": 2}))["load_profile.series"]
