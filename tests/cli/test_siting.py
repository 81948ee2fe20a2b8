import csv
import json

from typer.testing import CliRunner

from app.cli.main import cli
from tests.support.paths import EXAMPLES

EXAMPLE = EXAMPLES / "siting" / "study.yaml"


def test_the_example_runs_and_gives_every_form(tmp_path):
    forms = ["--json", "--csv", tmp_path / "a.csv", "--html", tmp_path / "a.html"]
    result = json.loads(CliRunner().invoke(cli, ["study", *map(str, [EXAMPLE, *forms])]).stdout)
    assert {breach["kind"] for breach in result["before"]["breaches"]} == {"undervoltage", "overvoltage"}
    assert result["after"]["breaches"] == []
    assert [len(battery["schedule_kw"]) for battery in result["batteries"]] == [36, 36]
    assert [row["bus"] for row in csv.DictReader((tmp_path / "a.csv").read_text().splitlines())] == ["mill", "farm"]
    assert f"at buses mill and farm, for {result['annual_cost']:,.0f} a year" in (tmp_path / "a.html").read_text()
