"""What benchmarks share: fair timing, and the shape of their results."""

from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import median
from time import perf_counter

from rich.table import Table


class CannotRunError(Exception):
    """Something that a benchmark needs is absent. It is skipped, with this as the reason."""


@dataclass(frozen=True)
class Target:
    what: str
    goal: str
    measured: str
    met: bool


@dataclass(frozen=True)
class Report:
    targets: list[Target]
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def median_ms(*contenders: Callable[[], object], rounds: int) -> list[float]:
    """Each contender's median time, warm. They take turns, so that a busy moment slows them all."""
    times: list[list[float]] = [[] for _ in contenders]
    for _ in range(rounds):
        for contender, own in zip(contenders, times, strict=True):
            contender()  # The other's turn has emptied the processor's caches.
            began = perf_counter()
            contender()
            own.append(perf_counter() - began)
    return [1000 * median(own) for own in times]
