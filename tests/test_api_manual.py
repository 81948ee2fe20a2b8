import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from app.domain.setpoints import Setpoints

MANUAL = (Path(__file__).parents[1] / "docs/api.md").read_text()


@pytest.mark.skipif(not shutil.which("curl"), reason="no curl")
@pytest.mark.parametrize("mode", ["embedded"])
def test_the_examples_run_and_reach_a_setpoint(deploy):
    service, script = deploy(), "\n".join(re.findall(r"```sh\n(.*?)```", MANUAL, re.DOTALL))
    environment = os.environ | {"URL": service.url, "KEY": service.key, "no_proxy": "127.0.0.1"}
    run = subprocess.run(["bash", "-ec", script], env=environment, capture_output=True, text=True, timeout=120)
    assert run.returncode == 0, run.stdout + run.stderr

    replies = [json.loads(line) for line in run.stdout.splitlines()]
    plan = next(reply for reply in replies if "warnings" in reply)
    setpoints = next(reply for reply in replies if "valid_until" in reply)
    assert (plan["status"], setpoints["source"]) == ("optimal", "plan")
    assert "'day-ahead' has no values" in plan["warnings"][0]
    assert plan["cost"] < plan["baseline_cost"]


def test_the_sample_reply_has_the_real_shape():
    sample = json.loads(re.search(r"```json\n(.*?)```", MANUAL, re.DOTALL)[1])
    assert Setpoints.model_validate(sample).model_dump(mode="json") == sample
