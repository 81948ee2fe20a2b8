"""The scheduler: ticks and duties in the background, and whether it is alive."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import partial

from app.services.loop.duties import run_duties
from app.services.loop.ticking import tick
from app.services.operations.background import repeating
from app.services.runtime import Runtime
from app.store import duties

TICK_S = 0.5
DUTIES_S = 1
HEARTBEAT = "heartbeat"
HEARTBEAT_EVERY = timedelta(seconds=5)
LONGEST_SILENCE = timedelta(seconds=30)


@contextmanager
def scheduling(runtime: Runtime) -> Iterator[None]:
    """Schedule while the block runs. Duties have their own thread, so that a long one delays no plan."""
    with (
        repeating("schedule plans", partial(_tick_and_beat, runtime), TICK_S),
        repeating("run the duties", partial(run_duties, runtime), DUTIES_S),
    ):
        yield


def is_ticking(runtime: Runtime) -> bool:
    """Whether some scheduler of this database has completed a tick lately."""
    with runtime.database.read() as connection:
        last = duties.last_begun(connection).get(HEARTBEAT)
    return last is not None and runtime.clock() - last <= LONGEST_SILENCE


def _tick_and_beat(runtime: Runtime) -> None:
    tick(runtime)
    with runtime.database.write() as connection:
        duties.claim(connection, HEARTBEAT, runtime.clock(), HEARTBEAT_EVERY)
