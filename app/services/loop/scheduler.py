"""The scheduler: ticks and duties in the background, and whether it is alive."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from threading import Event, Thread

from sqlalchemy.exc import OperationalError

from app.services.loop.duties import run_duties
from app.services.loop.ticking import tick
from app.services.runtime import Runtime
from app.store import duties

log = logging.getLogger(__name__)

TICK_S = 0.5
DUTIES_S = 1
STOP_S = 2
HEARTBEAT = "heartbeat"
HEARTBEAT_EVERY = timedelta(seconds=5)
LONGEST_SILENCE = timedelta(seconds=30)


@contextmanager
def scheduling(runtime: Runtime) -> Iterator[None]:
    """Schedule while the block runs. Duties have their own thread, so that a long one delays no plan."""
    stopped = Event()

    def repeat(work: Callable[[Runtime], object], pause_s: float) -> None:
        while not stopped.is_set():
            try:
                work(runtime)
            except OperationalError as error:
                log.warning("the scheduler cannot use the database: %s", error.orig)
            except Exception:
                log.exception("the scheduler crashed, and goes on")
            stopped.wait(pause_s)

    threads = [
        Thread(target=repeat, args=[_tick_and_beat, TICK_S], name="scheduler", daemon=True),
        Thread(target=repeat, args=[run_duties, DUTIES_S], name="duties", daemon=True),
    ]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stopped.set()
        for thread in threads:
            thread.join(STOP_S)


def is_ticking(runtime: Runtime) -> bool:
    """Whether some scheduler of this database has completed a tick lately."""
    with runtime.database.read() as connection:
        last = duties.last_begun(connection).get(HEARTBEAT)
    return last is not None and runtime.clock() - last <= LONGEST_SILENCE


def _tick_and_beat(runtime: Runtime) -> None:
    tick(runtime)
    with runtime.database.write() as connection:
        duties.claim(connection, HEARTBEAT, runtime.clock(), HEARTBEAT_EVERY)
