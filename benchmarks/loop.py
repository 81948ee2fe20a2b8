"""A round of the control loop over a stored portfolio, through Postgres and Celery, beside one a tenth of its size.

`FLEXOP_BENCH_SITES` sets the size. It uses the servers that the tests use, and reads Linux's /proc.
"""

import os
from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import dataclass
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic, sleep

import pytest
from rich.table import Table
from sqlalchemy import func, select

from app.control.periods import period_start
from app.domain.steps import moment
from app.services.runtime import Runtime
from app.services.settings import Settings
from app.services.startup import open_runtime
from app.store import turns
from app.store.columns import new_id
from app.store.failures import failures
from app.store.plans import plans
from benchmarks.measure import CannotRunError, Report, Target
from benchmarks.portfolio import PRICE_DAY, REAL_PRICES, seed
from tests.support.deployment import deployment

FULL_SIZE = 10_000
MOST_SECONDS = 180
MOST_MEGABYTES = 2000
MOST_GROWTH = 12
LONGEST_STALL_S = 120
POLL_S = 0.25
# Next to no lead time, so that the wall clock seldom starts a round of its own.
SETTINGS = {"FLEXOP_CONTROL_WORKERS": "2", "FLEXOP_LOG_LEVEL": "error", "FLEXOP_LOOP_LEAD_S": "1"}


@dataclass(frozen=True)
class Measured:
    sites: int
    first_round_s: float
    """With the start of the processes, and no earlier plan to carry state from."""
    round_s: float
    cpu_s: float
    megabytes: float
    statuses: dict[str, int]


def run() -> Report:
    if not Path("/proc/self/task").exists():
        raise CannotRunError("it measures processes through Linux's /proc")
    size = int(os.environ.get("FLEXOP_BENCH_SITES") or FULL_SIZE)
    try:
        with redirect_stdout(logs := StringIO()):
            small, large = _measure(max(size // 10, 1)), _measure(size)
    except pytest.skip.Exception as reason:
        raise CannotRunError(str(reason)) from None
    except RuntimeError as error:
        error.add_note(logs.getvalue())
        raise

    allowed, growth = MOST_SECONDS * size / FULL_SIZE, large.round_s / small.round_s
    fallbacks = large.statuses.get("fallback", 0)
    targets = [
        Target(
            f"replanning {size:,} sites", f"at most {allowed:g} s", f"{large.round_s:.1f} s", large.round_s <= allowed
        ),
        Target("memory", f"under {MOST_MEGABYTES} MB", f"{large.megabytes:.0f} MB", large.megabytes < MOST_MEGABYTES),
        Target("ten times the sites", f"at most {MOST_GROWTH}x as long", f"{growth:.1f}x", growth <= MOST_GROWTH),
        Target("plans that fell back on rules", "none", str(fallbacks), not fallbacks),
    ]
    table = Table("sites", "first round s", "next round s", "flexop CPU ms a site", "memory MB", "plans")
    for each in (small, large):
        figures = each.first_round_s, each.round_s, 1000 * each.cpu_s / each.sites, each.megabytes
        statuses = ", ".join(f"{count} {status}" for status, count in sorted(each.statuses.items()))
        table.add_row(f"{each.sites:,}", *(f"{figure:.1f}" for figure in figures), statuses)
    notes = [
        f"Prices: {f'Dutch day-ahead, from {PRICE_DAY[:10]}' if REAL_PRICES.exists() else 'made up'}.",
        "Memory is the sum of the peak resident sizes of the API, the scheduler, and the worker with its processes.",
    ]
    return Report(targets, [table], notes)


def _measure(size: int) -> Measured:
    with (
        TemporaryDirectory() as folder,
        deployment("production", Path(folder), **SETTINGS) as service,
        open_runtime(Settings(database_url=service.environment["FLEXOP_DATABASE_URL"]), migrate=True) as runtime,
    ):
        seed(runtime, size)
        began = monotonic()
        commands = ("serve", "--port", "0"), ("worker", "--queue", "control"), ("scheduler",)
        parents = [service.spawn(*command).pid for command in commands]
        _await_plans(runtime, size, after="")
        first_round_s = monotonic() - began

        pids = [pid for parent in parents for pid in _family(parent)]
        cpu_s, began = _cpu_s(pids), monotonic()
        statuses = _await_plans(runtime, size, after=_make_due(runtime))
        return Measured(size, first_round_s, monotonic() - began, _cpu_s(pids) - cpu_s, _peak_megabytes(pids), statuses)


def _make_due(runtime: Runtime) -> str:
    """As if the lead time of the coming period began now. Returns an id that every later plan's is above."""
    with runtime.database.write() as connection:
        turns.lock(connection)
        now = runtime.clock()
        coming = moment(period_start(now.timestamp(), 15, "UTC") + 15 * 60)
        connection.execute(turns.turns.update().values(next_period=coming, due_at=now))
        return new_id()


def _await_plans(runtime: Runtime, size: int, after: str) -> dict[str, int]:
    """Until every site has a new plan. Returns how many have each status."""
    planned, deadline = 0, monotonic() + LONGEST_STALL_S
    count = select(func.count(plans.c.site_id.distinct())).where(plans.c.id > after)
    while monotonic() < deadline:
        with runtime.database.read() as connection:
            if failure := connection.execute(select(failures.c.site_id, failures.c.error).limit(1)).first():
                raise RuntimeError(f"{failure.site_id} could not be planned: {failure.error['detail']}")
            if (latest := connection.execute(count).scalar_one()) == size:
                by_status = count.add_columns(plans.c.status).group_by(plans.c.status)
                return {status: sites for sites, status in connection.execute(by_status)}
        if latest > planned:
            planned, deadline = latest, monotonic() + LONGEST_STALL_S
        sleep(POLL_S)
    raise RuntimeError(f"the round stalled at {planned} of {size} sites")


def _family(pid: int) -> Iterator[int]:
    yield pid
    for task in Path(f"/proc/{pid}/task").iterdir():
        for child in (task / "children").read_text().split():
            yield from _family(int(child))


def _cpu_s(pids: list[int]) -> float:
    stats = (Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in pids)
    return sum(int(fields[11]) + int(fields[12]) for fields in stats) / os.sysconf("SC_CLK_TCK")


def _peak_megabytes(pids: list[int]) -> float:
    lines = (line for pid in pids for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    return sum(int(line.split()[1]) for line in lines if line.startswith("VmHWM:")) * 1024 / 1e6
