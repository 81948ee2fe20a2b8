import shutil

from app.domain.jobs import Queue
from app.services.settings import Settings
from tests.support.deployment import eventually
from workers.pool import WorkerPool


def test_processes_that_die_as_they_start_make_the_worker_unhealthy(monkeypatch):
    monkeypatch.setattr("sys.executable", shutil.which("false"))
    pool = WorkerPool(Settings(control_workers=5))
    assert pool.problems() == []
    with pool.running([Queue.CONTROL]):
        assert "keep dying" in eventually(pool.problems)[0]
