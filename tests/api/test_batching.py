import asyncio
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

from app.api.batching import Batcher


class Lookups:
    """Doubles numbers. Each look-up waits to be let go."""

    def __init__(self):
        self.batches, self.begun, self.go, self.factor = [], Event(), Event(), 2

    def __call__(self, numbers):
        factor = self.factor
        self.batches.append(numbers)
        self.begun.set()
        assert self.go.wait(30)
        if None in numbers:
            raise ConnectionError
        return {number: factor * number if number >= 0 else ValueError(number) for number in numbers}


@pytest.fixture
def lookups():
    return Lookups()


def ask_together(batcher, *numbers):
    async def ask():
        return await asyncio.gather(*map(batcher.ask, numbers), return_exceptions=True)

    return asyncio.run(ask())


def test_those_that_wait_share_a_look_up_and_a_bad_one_fails_alone(lookups):
    lookups.go.set()
    first, bad, again, last = ask_together(Batcher(lookups), 1, -1, 1, 3)
    assert (first, type(bad), again, last) == (2, ValueError, 2, 6)
    assert lookups.batches == [[1, -1, 3]]


def test_a_failed_look_up_fails_its_batch_and_no_other(lookups):
    lookups.go.set()
    batcher = Batcher(lookups)
    assert [type(each) for each in ask_together(batcher, 1, None)] == [ConnectionError] * 2
    assert ask_together(batcher, 1) == [2]


def test_nobody_joins_a_look_up_that_has_begun_and_one_who_leaves_harms_nobody(lookups):
    async def ask():
        batcher = Batcher(lookups)
        leaving, early = (asyncio.create_task(batcher.ask(1)) for _ in range(2))
        await asyncio.to_thread(lookups.begun.wait, 30)
        lookups.factor = 10
        late = asyncio.create_task(batcher.ask(1))
        leaving.cancel()
        await asyncio.sleep(0)
        lookups.go.set()
        return await asyncio.gather(early, late)

    assert asyncio.run(ask()) == [2, 10]


def test_a_look_up_does_not_wait_for_the_event_loops_own_threads(lookups):
    async def ask():
        loop, released = asyncio.get_running_loop(), Event()
        loop.set_default_executor(ThreadPoolExecutor(1))
        hanging = loop.run_in_executor(None, released.wait, 5)
        answer = await Batcher(lookups).ask(1)
        released.set()
        return answer, await hanging

    lookups.go.set()
    assert asyncio.run(ask()) == (2, True)


def test_an_error_that_a_future_cannot_hold_leaves_nobody_waiting():
    first, second = ask_together(Batcher(lambda _: {1: StopIteration(), 2: 4}), 1, 2)
    assert (type(first), second) == (RuntimeError, 4)
    assert [type(each) for each in ask_together(Batcher(lambda _: next(iter(()))), 1)] == [RuntimeError]
