"""Running one job: the single path that every kind of worker takes."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from threading import Event, Thread

from pydantic_core import to_json
from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from app.domain.errors import InputError
from app.domain.jobs import Job, JobStatus, ProblemDetails, Queue
from app.services.errors import describe, problem_details
from app.services.jobs.kinds import KINDS, Attempt, AttemptOver, Commit
from app.services.runtime import Runtime
from app.store import jobs

log = logging.getLogger(__name__)

RENEWALS_PER_LEASE = 10
LONGEST_PAUSE_S = 10


def run_job(runtime: Runtime, job_id: str) -> None:
    """Safe to call at any time and any number of times: at most one attempt ever commits."""
    with runtime.database.write() as connection:
        job = jobs.claim(connection, job_id, runtime.clock(), _lease_end(runtime))
    if job is None:
        return
    try:
        with runtime.database.read() as connection:
            attempt = Attempt(job, jobs.payload_of(connection, job_id))
        with _lease_kept(runtime, attempt):
            commit = KINDS[job.kind].load_handler()(runtime, attempt)
        _complete(runtime, job, commit)
    except AttemptOver:
        log.info("job %s (%s) is stopped", job.id, job.kind)
    except InputError as error:
        log.info("job %s (%s) is refused: %r", job.id, job.kind, str(error))
        with runtime.database.write() as connection:
            _fail(connection, runtime, job, describe(error))
    except Exception as error:
        log.exception("job %s (%s) crashed in attempt %d", job.id, job.kind, job.attempt)
        pause_s = min(2 ** (job.attempt - 1), LONGEST_PAUSE_S)
        with runtime.database.write() as connection:
            retry_or_fail(connection, runtime, job, f"crashed with {type(error).__name__}", pause_s)


def run_next_job(runtime: Runtime, queue: Queue) -> bool:
    """Run the job that has waited longest. False where none waits."""
    with runtime.database.read() as connection:
        waiting = jobs.longest_waiting(connection, queue, runtime.clock(), limit=1)
    if waiting:
        run_job(runtime, waiting[0])
    return bool(waiting)


def retry_or_fail(connection: Connection, runtime: Runtime, job: Job, cause: str, pause_s: float = 0) -> None:
    most = runtime.settings.job_attempts
    error = problem_details(500, f"attempt {job.attempt} of {most} {cause}; see the worker's log for job {job.id}")
    if job.attempt >= most:
        _fail(connection, runtime, job, error)
    else:
        due = runtime.clock() + timedelta(seconds=pause_s)
        jobs.update_attempt(connection, job, status=JobStatus.QUEUED, due_at=due, progress=0, error=error.model_dump())


def _complete(runtime: Runtime, job: Job, commit: Commit) -> None:
    with runtime.database.write() as connection:
        done = {"status": JobStatus.SUCCEEDED, "finished_at": runtime.clock(), "progress": 1, "error": None}
        # The fence comes first: it locks the row, so no sweeper can take the job while its writes are made.
        if jobs.update_attempt(connection, job, **done):
            jobs.save_result(connection, job.id, to_json(commit(connection), exclude_none=True).decode())
        else:
            log.warning("job %s (%s) lost its lease; attempt %d is discarded", job.id, job.kind, job.attempt)


def _fail(connection: Connection, runtime: Runtime, job: Job, error: ProblemDetails) -> None:
    jobs.update_attempt(connection, job, status=JobStatus.FAILED, finished_at=runtime.clock(), error=error.model_dump())


@contextmanager
def _lease_kept(runtime: Runtime, attempt: Attempt) -> Iterator[None]:
    finished = Event()

    def renew() -> None:
        while not finished.wait(runtime.settings.job_lease_s / RENEWALS_PER_LEASE):
            try:
                with runtime.database.write() as connection:
                    renewal = {"due_at": _lease_end(runtime), "progress": attempt.progress}
                    if not jobs.update_attempt(connection, attempt.job, **renewal):
                        attempt.over.set()
            except SQLAlchemyError as error:
                log.warning("job %s could not renew its lease: %s", attempt.job.id, error)

    Thread(target=renew, name=f"lease-{attempt.job.id}", daemon=True).start()
    try:
        yield
    finally:
        finished.set()


def _lease_end(runtime: Runtime) -> datetime:
    return runtime.clock() + timedelta(seconds=runtime.settings.job_lease_s)
