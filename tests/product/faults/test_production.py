"""Faults in one shared deployment with two control workers, on a Postgres and a Redis of its own."""

import os
import re
import signal
from contextlib import closing
from datetime import UTC, datetime

import httpx
import pytest

from app.domain.jobs import Queue
from app.services.settings import Settings
from tests.product.faults.rig import Rig, Writer, is_alive
from tests.support.deployment import eventually
from tests.support.own_servers import own_postgres, own_redis
from tests.support.stored import ok
from workers.broker import Broker

ATTEMPTS = 3


@pytest.fixture(scope="module")
def _production(tmp_path_factory):
    with own_postgres() as postgres, own_redis() as redis:
        rig = Rig(
            tmp_path_factory.mktemp("faults"),
            FLEXOP_DATABASE_URL=postgres.url,
            FLEXOP_BROKER_URL=redis.url,
            FLEXOP_CONTROL_WORKERS="2",
            FLEXOP_JOB_LEASE_S="2",
            FLEXOP_JOB_ATTEMPTS=str(ATTEMPTS),
            FLEXOP_LOOP_BATCH_SITES="3",
        )
        rig.postgres, rig.redis, rig.schedulers = postgres, redis, []
        with closing(rig):
            yield rig


@pytest.fixture
def rig(_production):
    """Whatever an earlier test left dead is started again. Afterwards, every job must have ended."""
    rig = _production
    rig.postgres.start()
    rig.redis.start()
    if rig.server is None or rig.server.poll() is not None:
        rig.start()
    rig.schedulers = [process for process in rig.schedulers if process.poll() is None] or [rig.spawn("scheduler")]
    yield rig
    rig.release(*(path.stem for path in rig.folder.glob("*.pids")))
    if rig.server.poll() is None:
        eventually(lambda: all("finished_at" in job for job in ok(rig.client.get("/v1/jobs?limit=1000"))["items"]))


def readiness(rig):
    urls = f"{rig.url}/readyz", rig.worker_health_url()
    return [httpx.get(url, trust_env=False, timeout=60).status_code for url in urls]


def test_a_worker_killed_mid_solve_is_replaced_and_its_late_plan_does_not_win(rig):
    rig.put_site("killed", load_kw=1)
    old, pid = rig.hold("killed")
    os.kill(pid, signal.SIGKILL)
    assert rig.solver_of(old, start=2) != pid

    rig.put_site("killed", load_kw=2)
    rig.assert_succeeded(rig.ask_for_plan("killed"))
    rig.release(old)
    rig.assert_succeeded(old)
    assert rig.job(old).attempt > 1
    assert (len(rig.plans("killed")), rig.load_in_force("killed")) == (2, 2)


def test_a_task_delivered_twice_runs_once(rig):
    broker = Broker(Settings(broker_url=rig.redis.url))
    rig.put_site("twice")
    job_id, _ = rig.hold("twice")
    for _moment in ("while it runs", "after it has ended"):
        broker.announce(Queue.CONTROL, [job_id, job_id])
        eventually(lambda: broker.backlog(Queue.CONTROL) == 0)
        rig.release(job_id)
        rig.assert_succeeded(job_id)
    assert (rig.job(job_id).attempt, len(rig.plans("twice"))) == (1, 1)


def test_jobs_survive_a_wiped_redis(rig):
    rig.put_site("wiped")
    busy = [rig.hold("wiped")[0] for _ in range(2)]
    waiting = [rig.ask_for_plan("wiped") for _ in range(5)]
    rig.redis.crash()
    assert readiness(rig) == [503, 503]
    waiting.append(rig.ask_for_plan("wiped"))

    rig.redis.start()
    rig.release(*busy)
    rig.assert_succeeded(*busy, *waiting)
    assert len(rig.plans("wiped")) == 8
    assert ok(rig.client.get("/v1/sites/wiped/setpoints"))["plan_id"] == rig.job(waiting[-1]).result["id"]
    eventually(lambda: readiness(rig) == [200, 200])


def test_a_crash_of_postgres_loses_nothing_and_every_process_recovers(rig):
    processes = [rig.server, rig.worker, *rig.schedulers]
    before = [len(rig.records(process)) for process in processes]
    rig.put_site("held")
    held, pid = rig.hold("held")
    with Writer(rig, "outage") as writer:
        rig.postgres.crash()
        rig.release(held)
        rig.await_line(rig.worker, rf"result waits for the database.*{held}")
        assert readiness(rig) == [503, 503]
        refused = rig.client.get("/v1/sites/held/setpoints")
        assert (refused.status_code, refused.headers["Retry-After"]) == (503, "5")
        eventually(lambda: 503 in writer.statuses)
        rig.postgres.start()
        writer.await_more()

    writer.assert_nothing_is_lost()
    assert {status for status in writer.statuses if status >= 300} == {503}
    rig.assert_succeeded(held)
    assert len(rig.plans("held")) == 1
    rig.put_site("afterwards", enabled=True)
    eventually(lambda: rig.plans("afterwards"))
    assert (readiness(rig), is_alive(pid)) == ([200, 200], True)
    for process, seen in zip(processes, before, strict=True):
        assert process.poll() is None
        assert [record for record in rig.records(process)[seen:] if "traceback" in record] == []


def test_two_schedulers_plan_each_site_once_and_either_may_die(rig):
    rig.schedulers.append(rig.spawn("scheduler"))
    for scheduler in rig.schedulers:
        rig.await_line(scheduler, "Scheduling")
    # A zone whose next full hour is far off, so that only news makes plans.
    zone = "UTC" if 1 <= datetime.now(UTC).minute < 31 else "Asia/Kolkata"
    sites = [f"loop-{number}" for number in range(12)]
    for load_kw in (1, 2):
        for site in sites:
            rig.put_site(site, load_kw, enabled=True, timezone=zone)
        for site in sites:
            eventually(lambda: len(rig.plans(site)) >= load_kw)  # noqa: B023
        if load_kw == 1:
            (first := rig.schedulers.pop(0)).kill()
            first.wait()
    eventually(lambda: all("finished_at" in job for job in ok(rig.client.get("/v1/jobs?kind=replan"))["items"]))
    assert {(len(rig.plans(site)), rig.load_in_force(site)) for site in sites} == {(2, 2)}


def test_jobs_that_crash_kill_or_hang_their_worker_end_and_block_no_other(rig):
    rig.put_site("sound")
    job_ids = [rig.submit(kind) for kind in ("kill_the_worker", "crash", "hang", "freeze_once")]
    rig.assert_succeeded(rig.ask_for_plan("sound"))
    killer, crasher, hung, frozen = map(rig.finished, job_ids)
    for job, cause in ((killer, "lost its worker"), (crasher, "crashed with RuntimeError")):
        assert (job["status"], job["attempt"]) == ("failed", ATTEMPTS)
        assert cause in job["error"]["detail"]
    assert (hung["status"], hung["error"]["status"]) == ("failed", 504)
    assert (frozen["result"], frozen["attempt"]) == ("thawed", 2)
    # Two at once: so the hung process and the frozen one have both been replaced.
    assert len({rig.hold("sound")[1] for _ in range(2)}) == 2

    crashes = [record for record in rig.records(rig.worker) if "as always" in record.get("traceback", "")]
    assert {(record["job_id"], record["organisation_id"]) for record in crashes} == {(crasher["id"], 1)}
    metrics = rig.client.get("/metrics").text
    assert 'flexop_jobs_total{kind="hang",outcome="timed_out"} 1.0' in metrics
    assert f'flexop_jobs_total{{kind="kill_the_worker",outcome="retried"}} {ATTEMPTS - 1}.0' in metrics


def test_a_shutdown_hands_its_job_back_without_using_an_attempt(rig):
    rig.put_site("shutdown")
    job_id, _ = rig.hold("shutdown")
    rig.await_line(rig.schedulers[0], "Scheduling")
    processes = [rig.server, rig.worker, *rig.schedulers]
    for process in processes:
        process.terminate()
    assert {process.wait(60) for process in processes} == {0}
    assert (rig.job(job_id).status, rig.job(job_id).attempt) == ("queued", 0)
    assert not any(map(is_alive, re.findall(r"started \w+ worker (\d+)", rig.log(rig.worker))))
    assert "started requests" not in rig.log(rig.worker)
