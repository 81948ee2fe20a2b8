"""Each acceptance case, planned in-process and judged by the outside judge."""

import json

import pytest

from app.domain.scenario import Scenario
from app.planning.planner import plan
from tests.reference import acceptance

pytestmark = pytest.mark.skipif(not acceptance.FOLDER.is_dir(), reason=acceptance.ABSENT)


@pytest.mark.parametrize("name", acceptance.cases())
def test_case_passes_the_judge(name):
    scenario = acceptance.load_case(name)

    planned = json.loads(plan(Scenario.parse(scenario)).to_json())

    assert acceptance.judge(scenario, planned, acceptance.known_optimum(name)) == []


def test_judge_refuses_a_plan_that_is_not_the_best():
    scenario = acceptance.load_case("battery-benchmark")
    by_rules = scenario | {"sites": [site | {"strategy": {"kind": "rules"}} for site in scenario["sites"]]}

    planned = json.loads(plan(Scenario.parse(by_rules)).to_json())

    assert any(
        "best is" in fault
        for fault in acceptance.judge(scenario, planned, acceptance.known_optimum("battery-benchmark"))
    )
