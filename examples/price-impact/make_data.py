"""Writes this example's made-up data: three days of an island's demand, wind and sun."""

import csv
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

START, HOURS = datetime.fromisoformat("2026-04-06T00:00:00+02:00"), 72

dice, hour = np.random.default_rng(1), np.arange(HOURS) % 24
morning, noon, evening = (np.exp(-(((hour - at) / width) ** 2)) for at, width in ((8, 2), (13, 3.5), (19, 2.5)))
demand = (110 + 90 * morning + 220 * evening) * dice.lognormal(0, 0.05, HOURS)
wind = np.clip(40 + dice.normal(0, 7, HOURS).cumsum(), 0, 120)
solar = 160 * np.repeat(dice.uniform(0.4, 1, HOURS // 24), 24) * np.maximum(noon - 0.05, 0)
times = [(START + timedelta(hours=index)).isoformat(timespec="minutes") for index in range(HOURS)]
with Path(__file__).with_name("cluster.csv").open("w", newline="") as file:
    rows = zip(times, demand.round(1), wind.round(1), solar.round(1), strict=True)
    csv.writer(file, lineterminator="\n").writerows([["time", "demand", "wind", "solar"], *rows])
