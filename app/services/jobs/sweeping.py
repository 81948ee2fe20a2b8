"""Finding the jobs that a worker or the broker has lost. Any number of sweepers may run at once."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from threading import Event, Thread

from sqlalchemy.exc import OperationalError

from app.services.jobs.running import retry_or_fail
from app.services.runtime import Runtime
from app.store import jobs

log = logging.getLogger(__name__)

SWEEPS_PER_LEASE = 10
MOST_ANNOUNCED = 2000


def sweep(runtime: Runtime) -> None:
    take_back_jobs(runtime)
    now = runtime.clock()
    with runtime.database.read() as connection:
        waiting = jobs.count_waiting(connection, now)
    for queue, count in waiting.items():
        # Only the shortfall is announced again, so that a long queue is not flooded with copies.
        if (lost := count - runtime.signal.backlog(queue)) > 0:
            with runtime.database.read() as connection:
                job_ids = jobs.longest_waiting(connection, queue, now, min(lost, MOST_ANNOUNCED))
            runtime.signal.announce(queue, job_ids)


def take_back_jobs(runtime: Runtime, *, all_workers_gone: bool = False) -> None:
    """Requeue the running jobs whose lease has run out, or all of them."""
    deadline = runtime.clock() + timedelta(days=1 if all_workers_gone else 0)
    with runtime.database.write() as connection:
        for job in jobs.lock_leases_ending_by(connection, deadline):
            log.warning("job %s (%s) lost its worker in attempt %d", job.id, job.kind, job.attempt)
            retry_or_fail(connection, runtime, job, "lost its worker")


@contextmanager
def sweeping(runtime: Runtime) -> Iterator[None]:
    """Sweep in the background while the block runs."""
    stopped = Event()

    def keep_sweeping() -> None:
        while not stopped.is_set():
            try:
                sweep(runtime)
            except (OperationalError, ConnectionError) as error:
                log.warning("cannot sweep for lost jobs: %s", error)
            except Exception:
                log.exception("the sweep for lost jobs crashed")
            stopped.wait(runtime.settings.job_lease_s / SWEEPS_PER_LEASE)

    thread = Thread(target=keep_sweeping, name="sweeper", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopped.set()
        thread.join()
