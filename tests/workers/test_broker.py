import socket
from dataclasses import replace

import pytest
import redis

from app.domain.jobs import Queue
from app.services.jobs.queueing import get_job, submit_job
from app.services.jobs.sweeping import sweep
from app.services.operations.health import Readiness
from app.services.settings import Settings
from tests.support.servers import REDIS_URL, redis_prefix
from workers.broker import Broker


@pytest.fixture
def backend():
    return "sqlite"


def test_messages_that_redis_loses_are_sent_again_once(runtime, caller):
    with redis_prefix() as prefix, redis.Redis.from_url(REDIS_URL) as server:
        runtime = replace(runtime, signal=Broker(Settings(broker_url=REDIS_URL, broker_prefix=prefix)))
        job_ids = [submit_job(runtime, caller, "solve", {}).id for _ in range(3)]
        assert [runtime.signal.backlog(queue) for queue in Queue] == [0, 0, 3]
        server.delete(*server.scan_iter(f"{prefix}*"))
        assert runtime.signal.backlog(Queue.STUDIES) == 0
        sweep(runtime)
        sweep(runtime)
        messages = [message.decode() for message in server.lrange(f"{prefix}studies", 0, -1)]
    assert [sum(job_id in message for message in messages) for job_id in job_ids] == [1, 1, 1]


def test_a_job_is_accepted_while_the_broker_is_down(runtime, caller):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        runtime = replace(runtime, signal=Broker(Settings(broker_url=f"redis://127.0.0.1:{deaf.getsockname()[1]}/0")))
        assert get_job(runtime, caller, submit_job(runtime, caller, "solve", {}).id).status == "queued"
        assert Readiness(runtime).problems() == ["cannot reach the broker"]
