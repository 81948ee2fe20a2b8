"""Writes this example's made-up data: three June weeks of a home's load, PV and prices, and its car's visits."""

import csv
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

START, DAYS = datetime.fromisoformat("2026-06-01T00:00:00+02:00"), 21


def bump(hour: np.ndarray, at: float, width: float) -> np.ndarray:
    return np.exp(-(((hour - at) / width) ** 2))


def write(name: str, header: list[str], rows: list[list[object]]) -> None:
    with Path(__file__).with_name(name).open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


dice, hour = np.random.default_rng(1), np.arange(24 * DAYS) % 24
sun = np.repeat(dice.uniform(0.4, 1, DAYS), 24) * np.maximum(bump(hour, 13, 4) - 0.05, 0)
load = (0.3 + 0.5 * bump(hour, 7.5, 1.5) + 1.4 * bump(hour, 19, 2.5)) * dice.lognormal(0, 0.15, len(hour))
price = 80 + 30 * bump(hour, 8, 2) + 90 * bump(hour, 20, 2) - 80 * sun + dice.normal(0, 5, len(hour))
hours = enumerate(zip(load.round(2), (4.5 * sun).round(2), price.round(1), strict=True))
write(
    "home.csv",
    ["time", "load", "pv", "price"],
    [[(START + timedelta(hours=index)).isoformat(timespec="minutes"), *values] for index, values in hours],
)

visits = []
for day in range(0, DAYS - 1, 2):
    arrival = START + timedelta(days=day, hours=17, minutes=int(dice.integers(120)))
    departure = arrival + timedelta(hours=13, minutes=int(dice.integers(90)))
    visits.append(["car", arrival.isoformat(), departure.isoformat(), round(dice.uniform(8, 20), 1)])
write("visits.csv", ["charge_point", "arrival", "departure", "energy_kwh"], visits)
