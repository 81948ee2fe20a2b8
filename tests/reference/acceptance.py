"""The acceptance cases and their judge, which lie beside the repository and are used where they are."""

import json
import sys
from functools import cache
from runpy import run_path
from unittest.mock import patch

from tests.support.paths import SHARED

FOLDER = SHARED / "acceptance"
ABSENT = "needs the acceptance cases in ../shared/acceptance"


def cases():
    """The names of the cases. Empty where the folder is absent."""
    return sorted(path.stem for path in FOLDER.glob("cases/*.json"))


def site_cases():
    return [name for name in cases() if not name.startswith(("request-", "market-"))]


def load_case(name):
    return json.loads((FOLDER / "cases" / f"{name}.json").read_text())


def known_optimum(name):
    lines = (FOLDER / "cases" / "optimum.jsonl").read_text().splitlines()
    return {entry["case"]: entry for entry in map(json.loads, lines)}[name]


def judge(scenario, plan, best):
    """What the outside judge finds wrong with a plan, given as plain data."""
    return _judge_script()["judge"](scenario, plan, best)


@cache
def _judge_script():
    with patch.object(sys, "path", [str(FOLDER), *sys.path]):
        return run_path(str(FOLDER / "run.py"))
