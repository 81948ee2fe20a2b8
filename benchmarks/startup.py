"""`flexop plan` from its start to its answer, beside a process that only imports what it cannot do without."""

import os
import subprocess
import sys
from functools import partial

from rich.table import Table

from benchmarks.measure import Report, Target, median_ms
from tests.support.deployment import FLEXOP
from tests.support.paths import EXAMPLES

SCENARIO = EXAMPLES / "home.yaml"
BARE = "import numpy, highspy, pydantic"
MOST_MS = 1000
ROUNDS = 7


def run() -> Report:
    commands = {
        "flexop plan examples/home.yaml": [FLEXOP, "plan", str(SCENARIO)],
        "flexop --help": [FLEXOP, "--help"],
        BARE: [sys.executable, "-c", BARE],
    }
    # An installed package has its bytecode.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    start = partial(subprocess.run, env=environment, stdout=subprocess.DEVNULL, check=True)
    times = median_ms(*(partial(start, command) for command in commands.values()), rounds=ROUNDS)
    table = Table("command", "ms")
    for name, ms in zip(commands, times, strict=True):
        table.add_row(name, f"{ms:.0f}")
    target = Target("flexop plan, start to answer", f"under {MOST_MS:,} ms", f"{times[0]:.0f} ms", times[0] < MOST_MS)
    return Report([target], [table], [f"Wall time, median of {ROUNDS}."])
