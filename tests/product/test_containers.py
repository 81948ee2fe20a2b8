"""What can be checked of the container files without a Docker engine."""

import os
import re
import shutil
import subprocess
import sys
import tomllib

import pytest
import yaml

from tests.support.deployment import deployment, eventually
from tests.support.paths import ROOT
from tests.support.scenarios import COST, cheap_first_hour

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def test_the_image_is_not_root_and_gets_everything_the_wheel_needs():
    (user,) = re.findall(r"^USER (\d+)$", (ROOT / "Dockerfile").read_text().rpartition("\nFROM ")[2], re.MULTILINE)
    assert int(user) > 0
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = {*project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"], project["project"]["readme"]}
    assert needed <= set(re.findall(r"^!(.+)$", (ROOT / ".dockerignore").read_text(), re.MULTILINE))


def test_every_dependency_is_pinned():
    def canonical(requirement):
        return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")

    pins = (ROOT / "constraints.txt").read_text().splitlines()
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+", pin) for pin in pins)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = project["dependencies"] + project["optional-dependencies"]["dev"]
    assert set(map(canonical, wanted)) <= set(map(canonical, pins)), "run `make constraints`"


def test_services_wait_for_what_they_use_and_have_no_default_secret():
    for name, service in SERVICES.items():
        for needed, wait in service.get("depends_on", {}).items():
            assert ("healthcheck" in SERVICES[needed]) == (wait["condition"] == "service_healthy"), name
        for variable, value in service.get("environment", {}).items():
            assert "PASSWORD" not in variable or value.startswith("${POSTGRES_PASSWORD:?"), name
    assert {"migrate", "redis"} <= set(SERVICES["api"]["depends_on"]) & set(SERVICES["worker"]["depends_on"])


def test_compose_accepts_the_file():
    if not shutil.which("docker") or subprocess.run(["docker", "compose", "version"], capture_output=True).returncode:
        pytest.skip("no `docker compose` to validate docker-compose.yml with")
    environment = os.environ | {"POSTGRES_PASSWORD": "test"}
    done = subprocess.run(["docker", "compose", "config"], cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_commands_of_the_services_work_natively(tmp_path):
    with deployment("production", tmp_path) as service:
        assert set(SERVICES["api"]["environment"]) - {"PGPASSWORD"} <= set(service.environment)
        assert service.run(*SERVICES["migrate"]["command"]).returncode == 0
        command = [word.replace("8001", "0") for word in SERVICES["worker"]["command"]]
        service.worker = service.spawn(*command, "--queue", "studies")
        service.serve(*(word.replace("0.0.0.0", "127.0.0.1") for word in SERVICES["api"]["command"]))

        check = SERVICES["api"]["healthcheck"]["test"][-1].replace("http://127.0.0.1:8000", service.url)
        assert subprocess.run([sys.executable, "-c", check], env={}).returncode == 0
        check = SERVICES["worker"]["healthcheck"]["test"][-1]
        check = check.replace("http://127.0.0.1:8001/readyz", service.worker_health_url())
        assert subprocess.run([sys.executable, "-c", check], env={}).returncode == 0
        large = cheap_first_hour(time_limit_s=600)
        plan = service.client.post("/v1/solve", json=large, headers={"Prefer": "wait=60"}).json()
        assert plan["cost"] == pytest.approx(COST)
        assert service.client.get("/v1/jobs").json()["items"][0]["status"] == "succeeded"

        check = SERVICES["scheduler"]["healthcheck"]["test"][2:]
        assert service.run(*check).returncode == 1
        service.client.put("/v1/sites/home", json={}).raise_for_status()
        scheduler = service.spawn(*SERVICES["scheduler"]["command"])
        service.await_line(scheduler, "Scheduling")
        eventually(lambda: service.client.get("/v1/jobs", params={"kind": "replan"}).json()["items"])
        assert service.run(*check).returncode == 0
        scheduler.terminate()
        assert scheduler.wait(60) == 0
