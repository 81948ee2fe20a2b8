"""Writes this example's made-up data: March and April of a home's load, a 4 kWp array's yield, and prices."""

import csv
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

START, DAYS = datetime.fromisoformat("2026-03-01T00:00:00+01:00"), 61
dice, hour = np.random.default_rng(1), np.arange(24 * DAYS - 1) % 24


def bump(at: float, width: float) -> np.ndarray:
    return np.exp(-(((hour - at) / width) ** 2))


sun = np.repeat(dice.uniform(0.2, 0.9, DAYS), 24)[:-1] * np.maximum(bump(12, 3.2) - 0.05, 0)
load = (0.3 + 0.5 * bump(7, 1.5) + 1.4 * bump(18.5, 2.5)) * dice.lognormal(0, 0.3, len(hour))
price = 80 + 30 * bump(8, 2) + 70 * bump(19, 2) - 90 * sun + dice.normal(0, 5, len(hour))
times = ((START + timedelta(hours=index)).isoformat(timespec="minutes") for index in range(len(hour)))
with Path(__file__).with_name("home.csv").open("w", newline="") as file:
    rows = zip(times, load.round(2), (4 * sun).round(2), price.round(1), strict=True)
    csv.writer(file, lineterminator="\n").writerows([["time", "load", "pv", "price"], *rows])
