import json
import sys

import pytest

from app.cli.main import main
from tests.support.deployment import deployment

METER = "Tid;Forbruk (kWh)\n13.01.2025 00:00;1,5\n13.01.2025 01:00;0,5\n13.01.2025 02:00;2,5\n"


def test_a_file_goes_in_with_no_settings_and_beside_a_running_server(tmp_path, monkeypatch, capsys):
    def run(text, *flags, status=0):
        (tmp_path / "meter.csv").write_text(text)
        monkeypatch.setattr(sys, "argv", ["flexop", "import", "meter.csv", "--timezone", "Europe/Oslo", *flags])
        with pytest.raises(SystemExit) as ended:
            main()
        assert ended.value.code == status
        return "".join(capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    assert "Without --preview, 3 values would be" in run(METER, "--preview")
    assert json.loads(run(METER, "--json"))["stored"] == 3
    assert "did you mean 'default'" in run(METER, "--organisation", "defualt", status=2)

    with deployment("embedded", tmp_path, FLEXOP_DATA_DIR="") as service:
        client, other = service.start().client, METER.replace("0,5", "0,75")
        assert run(other, status=2).startswith("error: --on-conflict: series 'Forbruk' differs in 1 of 3 values")
        assert "Stored 1 value." in run(other, "--on-conflict", "replace")
        assert [each["value"] for each in client.get("/v1/series/Forbruk/readings").json()["items"]] == [1.5, 0.75, 2.5]
