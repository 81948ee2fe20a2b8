import json

from tests.support.deployment import deployment

METER = "Tid;Forbruk (kWh)\n13.01.2025 00:00;1,5\n13.01.2025 01:00;0,5\n13.01.2025 02:00;2,5\n"


def test_a_file_goes_in_with_no_settings_and_beside_a_running_server(tmp_path):
    (tmp_path / "meter.csv").write_text(METER)
    (tmp_path / "other.csv").write_text(METER.replace("0,5", "0,75"))
    with deployment("embedded", tmp_path) as service:
        del service.environment["FLEXOP_DATA_DIR"]
        zone = ("--timezone", "Europe/Oslo")
        assert "Without --preview, 3 values would be" in service.run("import", "meter.csv", *zone, "--preview").stdout
        assert json.loads(service.run("import", "meter.csv", *zone, "--json").stdout)["stored"] == 3

        client = service.start().client
        refused = service.run("import", "other.csv", *zone)
        assert (refused.returncode, refused.stderr.split(": ")[1]) == (2, "--on-conflict")
        assert "Stored 1 value." in service.run("import", "other.csv", *zone, "--on-conflict", "replace").stdout
        assert [each["value"] for each in client.get("/v1/series/Forbruk/readings").json()["items"]] == [1.5, 0.75, 2.5]
