"""Writes prices.csv and meter.csv into the current folder: two made-up weeks up to now, and prices until tomorrow."""

import csv
import math
import random
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

ZONE = ZoneInfo("Europe/Amsterdam")
HOUR, QUARTER = timedelta(hours=1), timedelta(minutes=15)


def bump(time: datetime, at_hour: float, width: float) -> float:
    local = time.astimezone(ZONE)
    return math.exp(-(((local.hour + local.minute / 60 - at_hour) / width) ** 2))


def steps(start: datetime, end: datetime, step: timedelta) -> Iterator[datetime]:
    return (start + index * step for index in range((end - start) // step))


def price_row(time: datetime) -> list[str]:
    price = 70 + 50 * bump(time, 8, 2) + 150 * bump(time, 19, 2) - 40 * bump(time, 13, 3) + dice.gauss(0, 5)
    return [time.isoformat(timespec="minutes"), f"{price:.2f}"]


def meter_row(time: datetime) -> list[str]:
    """As a grid operator's portal would write it: local time without an offset, and a decimal comma."""
    kw = (0.3 + 0.8 * bump(time, 7.5, 1.5) + 2 * bump(time, 19, 2.5)) * dice.lognormvariate(0, 0.15)
    return [f"{time.astimezone(ZONE):%d.%m.%Y %H:%M}", f"{kw / 4:.3f}".replace(".", ",")]


def write(name: str, separator: str, header: list[str], rows: Iterable[list[str]]) -> None:
    with Path(name).open("w", newline="") as file:
        csv.writer(file, delimiter=separator).writerows([header, *rows])


dice, now = random.Random(1), datetime.now(UTC)
this_hour = now.replace(minute=0, second=0, microsecond=0)
first = this_hour - timedelta(days=14)
write("prices.csv", ",", ["Time", "Price [EUR/MWh]"], map(price_row, steps(first, this_hour + 36 * HOUR, HOUR)))
write("meter.csv", ";", ["Time", "Consumption [kWh]"], map(meter_row, steps(first, now, QUARTER)))
