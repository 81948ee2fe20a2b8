from tests.support.siting import feeder, study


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
