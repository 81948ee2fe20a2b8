"""Real servers and workers, killed at awkward moments."""

import os
import re
import signal
import subprocess

import pytest

from tests.support.deployment import eventually
from tests.support.scenarios import COST, cheap_first_hour

SITES = 400  # enough work to be caught in the middle of it
QUICK_JOBS = {"FLEXOP_DIRECT_RESOURCE_PERIODS": "1", "FLEXOP_JOB_LEASE_S": "2"}


def worker_ids(service, parent, queue=r"\w+"):
    return [int(pid) for pid in re.findall(rf"started {queue} worker (\d+)", service.log(parent))]


def is_alive(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout.strip()
    return state[:1] not in ("", "Z")


def start_long_job(service):
    job_id = service.client.post("/v1/solve", json=cheap_first_hour(SITES)).json()["id"]
    eventually(lambda: service.client.get(f"/v1/jobs/{job_id}").json()["status"] == "running")
    return job_id


def assert_done_by_a_later_attempt(service, job_id):
    job = service.finished(job_id)
    assert (job["status"], job["result"]["cost"]) == ("succeeded", pytest.approx(SITES * COST))
    assert job["attempt"] > 1


def test_a_killed_worker_is_replaced_and_its_job_is_done(deploy):
    service = deploy(**QUICK_JOBS)
    parent = service.worker or service.server
    job_id = start_long_job(service)
    os.kill(worker_ids(service, parent, "studies")[0], signal.SIGKILL)
    assert_done_by_a_later_attempt(service, job_id)

    for process in {parent, service.server}:
        process.terminate()
    assert {parent.wait(60), service.server.wait(60)} == {0}
    assert not any(map(is_alive, worker_ids(service, parent)))
    assert "Traceback" not in service.log(parent) + service.log(service.server)


@pytest.mark.parametrize("mode", ["embedded"])
def test_a_server_killed_outright_takes_its_workers_along_and_resumes_without_waiting_for_the_lease(deploy):
    service = deploy(**QUICK_JOBS | {"FLEXOP_JOB_LEASE_S": "3600"})
    job_id = start_long_job(service)
    service.server.kill()
    workers = worker_ids(service, service.server)
    assert len(workers) == 2
    eventually(lambda: not any(map(is_alive, workers)))

    service.serve()
    assert "Admin key" not in service.log(service.server)
    assert_done_by_a_later_attempt(service, job_id)
