"""What every use case needs from the outside world."""

import socket
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime

from app.domain.jobs import Queue
from app.services.settings import Settings
from app.store.database import Database


class JobSignal:
    """Tells workers that jobs wait. This one tells nobody, which is safe: the sweeper finds every job.

    A signal that cannot reach its broker raises `ConnectionError`.
    """

    def announce(self, queue: Queue, job_ids: Sequence[str]) -> None:
        pass

    def backlog(self, queue: Queue) -> int:
        """How many announcements no worker has picked up yet."""
        return 0


def wall_clock() -> datetime:
    return datetime.now(UTC)


def look_up(host: str) -> list[str]:
    return [str(address[0]) for *_, address in socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)]


@dataclass(frozen=True)
class Runtime:
    settings: Settings
    database: Database
    signal: JobSignal = field(default_factory=JobSignal)
    clock: Callable[[], datetime] = wall_clock
    resolver: Callable[[str], list[str]] = look_up
