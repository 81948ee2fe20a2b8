"""What processes cost, from Linux's /proc. One that has ended is left out."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from benchmarks.measure import CannotRunError


def require_proc() -> None:
    if not Path("/proc/self/task").exists():
        raise CannotRunError("it measures processes through Linux's /proc")


def family(pid: int) -> Iterator[int]:
    yield pid
    for children in Path(f"/proc/{pid}/task").glob("*/children"):
        for child in _read(children).split():
            yield from family(int(child))


def command(pid: int) -> list[str]:
    return _read(Path(f"/proc/{pid}/cmdline")).replace("\0", " ").split()


def cpu_s(pids: Iterable[int]) -> dict[int, float]:
    stats = {pid: _read(Path(f"/proc/{pid}/stat")).rpartition(")")[2].split() for pid in pids}
    return {pid: (int(own[11]) + int(own[12])) / os.sysconf("SC_CLK_TCK") for pid, own in stats.items() if own}


def cpu_s_since(before: dict[int, float], pids: Iterable[int]) -> float:
    return sum(seconds - before.get(pid, 0) for pid, seconds in cpu_s(pids).items())


def megabytes(pids: Iterable[int], *, peak: bool = False) -> dict[int, float]:
    """Resident sizes."""
    label = "VmHWM:" if peak else "VmRSS:"
    lines = ((pid, line) for pid in pids for line in _read(Path(f"/proc/{pid}/status")).splitlines())
    return {pid: int(line.split()[1]) * 1024 / 1e6 for pid, line in lines if line.startswith(label)}


def _read(path: Path) -> str:
    with suppress(OSError):
        return path.read_text()
    return ""
