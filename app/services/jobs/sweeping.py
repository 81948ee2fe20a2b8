"""Finding the jobs that a worker or the broker has lost. Any number of sweepers may run at once."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from threading import Event, Thread

from app.domain.jobs import Queue
from app.services.jobs.ending import retry_or_fail
from app.services.logs import logging_about_job
from app.services.runtime import Runtime
from app.store import jobs
from app.store.database import cause_of, is_outage

log = logging.getLogger(__name__)

SWEEPS_PER_LEASE = 10
MOST_ANNOUNCED = 2000


def sweep(runtime: Runtime) -> None:
    take_back_jobs(runtime)
    announce_lost_jobs(runtime)


def take_back_jobs(runtime: Runtime, *, all_workers_gone: bool = False) -> None:
    """Requeue the running jobs whose lease has run out, or all of them."""
    deadline = runtime.clock() + timedelta(days=1 if all_workers_gone else 0)
    with runtime.database.write() as connection:
        for job in jobs.lock_leases_ending_by(connection, deadline):
            with logging_about_job(job):
                log.warning("the job lost its worker")
            retry_or_fail(connection, runtime, job, "lost its worker")


def announce_lost_jobs(runtime: Runtime) -> list[Queue]:
    """Returns the queues in which jobs wait."""
    now = runtime.clock()
    with runtime.database.read() as connection:
        waiting = jobs.count_waiting(connection, now)
    for queue, count in waiting.items():
        # Only the shortfall is announced again, so that a long queue is not flooded with copies.
        if (lost := count - runtime.signal.backlog(queue)) > 0:
            with runtime.database.read() as connection:
                job_ids = jobs.longest_waiting(connection, queue, now, min(lost, MOST_ANNOUNCED))
            runtime.signal.announce(queue, job_ids)
    return list(waiting)


@contextmanager
def sweeping(runtime: Runtime, on_waiting: Callable[[Iterable[Queue]], None] = lambda _: None) -> Iterator[None]:
    """Sweep in the background while the block runs, and tell `on_waiting` which queues have work."""
    stopped, pause_s = Event(), runtime.settings.job_lease_s / SWEEPS_PER_LEASE

    def keep_sweeping() -> None:
        sweeps_since_outage, complaint = SWEEPS_PER_LEASE, None
        while not stopped.is_set():
            try:
                # Nobody could renew a lease while the database was away, so workers get one lease to do it now.
                if (sweeps_since_outage := sweeps_since_outage + 1) > SWEEPS_PER_LEASE:
                    take_back_jobs(runtime)
                on_waiting(announce_lost_jobs(runtime))
                if complaint:
                    log.info("the database and the broker answer again")
                complaint = None
            except Exception as error:
                if is_outage(error):
                    sweeps_since_outage = 0
                if not is_outage(error) and not isinstance(error, ConnectionError):
                    log.exception("the sweep for lost jobs crashed")
                elif complaint != (complaint := cause_of(error)):
                    log.warning("cannot sweep for lost jobs: %s", complaint)
            stopped.wait(pause_s)

    thread = Thread(target=keep_sweeping, name="sweeper", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopped.set()
        thread.join(timeout=1)  # a server that hangs must not hold up a shutdown
