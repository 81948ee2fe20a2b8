"""A scenario's periods. Positions are hours since its start."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise
from math import gcd

import numpy as np

TINY = 1e-7


class Timeline:
    def __init__(self, scenario):
        self.start = datetime.fromisoformat(scenario["start"]).astimezone(UTC)
        self.n = scenario["periods"]
        self.period_minutes = scenario["period_minutes"]
        minutes = np.array(scenario.get("durations_minutes") or [self.period_minutes] * self.n)
        self.even = (minutes == self.period_minutes).all()
        self.h = minutes / 60
        self.edges = np.r_[0, np.cumsum(minutes)] / 60
        self.begins, self.ends, self.length = self.edges[:-1], self.edges[1:], self.edges[-1]

    def series(self, value, missing=0.0):
        each = value if isinstance(value, list) else [value] * self.n
        return np.array([missing if item is None else item for item in each], dtype=float)

    def position(self, text):
        return (datetime.fromisoformat(text) - self.start) / timedelta(hours=1)

    def overlap(self, begin, end):
        """Hours that each period shares with a stretch of time; one row each for columns of begins and ends."""
        shared = np.minimum(self.ends, end) - np.maximum(self.begins, begin)
        return np.where(shared > TINY, shared, 0)

    def dates(self, positions, zone):
        return [(self.start + timedelta(hours=position + TINY)).astimezone(zone).date() for position in positions]

    def clock_windows(self, minutes, zone):
        """The begins and ends of the local clock's windows that touch the horizon, found by watching that clock."""
        step, margin = timedelta(minutes=gcd(minutes, 15)), timedelta(hours=minutes // 60 + 2)
        first = self.start.replace(minute=0, second=0, microsecond=0) - margin
        ticks = [first + step * k for k in range((timedelta(hours=self.length + 1) + 2 * margin) // step)]
        clock = [tick.astimezone(zone) for tick in ticks]
        readings = [(time.date(), *divmod(time.hour * 60 + time.minute, minutes)) for time in clock]
        edges = np.array(
            [
                (tick - self.start) / timedelta(hours=1)
                for tick, (before, now) in zip(ticks[1:], pairwise(readings), strict=True)
                # An hour that the clock repeats counts twice, unless it lies within a longer window.
                if before[:2] != now[:2] or (now[2] == 0 and minutes <= 60)
            ]
        )
        touching = (edges[1:] > TINY) & (edges[:-1] < self.length - TINY)
        return edges[:-1][touching], edges[1:][touching]
