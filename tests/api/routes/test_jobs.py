import pytest

from tests.support.service import run_waiting_jobs
from tests.support.stored import BATTERY, CHEAP_THEN_DEAR, ok


@pytest.fixture
def job_id(client, runtime):
    runtime.signal.paused = True
    ok(client.put("/v1/sites/home", json={"tariff": CHEAP_THEN_DEAR, "resources": [BATTERY]}))
    return ok(client.post("/v1/sites/home/plans", headers={"Idempotency-Key": "k"}), 202)["id"]


def test_a_cancelled_job_never_runs_and_says_so_to_those_who_wait(client, runtime, job_id):
    first, again = (ok(client.post(f"/v1/jobs/{job_id}/cancel")) for _ in range(2))
    run_waiting_jobs(runtime)
    assert (first["status"], first) == ("cancelled", again)
    assert ok(client.get("/v1/sites/home/plans"))["items"] == []
    waited = client.post("/v1/sites/home/plans", headers={"Idempotency-Key": "k", "Prefer": "wait=60"})
    assert "cancelled" in ok(waited, 409)["detail"]
    assert [entry["action"] for entry in ok(client.get("/v1/audit"))["items"]].count("job.cancel") == 1


def test_only_an_operator_of_its_organisation_cancels_a_job_and_only_before_it_ends(client_for, runtime, job_id):
    path = f"/v1/jobs/{job_id}/cancel"
    assert [client_for("viewer").post(path).status_code, client_for(organisation="b").post(path).status_code] == [
        403,
        404,
    ]
    run_waiting_jobs(runtime)
    assert "already succeeded" in ok(client_for("operator").post(path), 409)["detail"]
