"""One worker process, which runs one job at a time from one queue. `workers.pool` starts it."""

import logging
import os
import signal
import sys
from threading import Event, Thread

from sqlalchemy.exc import OperationalError

from app.domain.jobs import Queue
from app.services.jobs.kinds import KINDS
from app.services.jobs.running import run_next_job
from app.services.logs import start_logging
from app.services.runtime import Runtime
from app.services.settings import Settings
from app.store.database import Database

log = logging.getLogger(__name__)

IDLE_S = 1
STUDY_NICENESS = 10


def main(queue: Queue) -> None:
    if not (first_line := sys.stdin.buffer.readline()):
        return
    settings, nudged = Settings.model_validate_json(first_line), Event()
    Thread(target=_follow_parent, args=[nudged], daemon=True).start()
    start_logging(settings)
    if queue is Queue.STUDIES and hasattr(os, "nice"):
        os.nice(STUDY_NICENESS)
    for kind in KINDS.values():
        if kind.queue is queue:
            kind.load_handler()  # so that the first job does not wait for imports
    database = Database(settings.database_address)
    if settings.broker_url:
        from workers.broker import Broker

        broker = Broker(settings)
        broker.consume(Runtime(settings, database, broker), queue)
    else:
        _take_from_database(Runtime(settings, database), queue, nudged)


def _follow_parent(nudged: Event) -> None:
    while os.read(sys.stdin.fileno(), 4096):
        nudged.set()
    os._exit(0)  # the parent is dead; a job under way has committed nothing and will run again


def _take_from_database(runtime: Runtime, queue: Queue, nudged: Event) -> None:
    stopping = Event()

    def stop() -> None:
        stopping.set()
        nudged.set()

    # In a thread, because the interrupted code may hold the lock of the event.
    signal.signal(signal.SIGTERM, lambda *_: Thread(target=stop).start())
    while not stopping.is_set():
        try:
            if run_next_job(runtime, queue):
                continue
        except OperationalError as error:
            log.warning("the database does not answer: %s", error.orig)
        nudged.wait(IDLE_S)
        nudged.clear()


if __name__ == "__main__":
    main(Queue(sys.argv[1]))
