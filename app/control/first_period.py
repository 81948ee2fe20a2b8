"""Cuts the first period where something changes within it, since the planner knows only a period's mean."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from math import ceil

import numpy as np

from app.control.periods import Periods
from app.control.windows import window_spans
from app.domain.resources.ev import Session
from app.domain.stored.site import StoredSite

_MOST_CUTS = 30
"""The earliest are made. A large zone would otherwise have a period for every second."""


def split_first_period(
    periods: Periods, sites: Iterable[tuple[StoredSite, Mapping[str, Sequence[Session]]]]
) -> Periods:
    """So that limits hold as cars come and go, and no volume is delivered before its window opens."""
    (begin, end), times = periods.edges[:2], list[float]()
    for site, sessions in sites:
        if site.reserve:  # Its bids and calls are per whole period.
            return periods
        if site.import_limit_kw is not None or site.groups:
            cars = (car for cars in sessions.values() for car in cars)
            times += [time.timestamp() for car in cars for time in (car.arrival, car.departure) if time]
        for load in site.resources:
            if load.type == "load" and load.control == "shift_volume":
                times += [span[0] for span in window_spans(load, begin, end, site.timezone)]
    cuts = sorted({cut for cut in map(ceil, times) if begin < cut < end})[:_MOST_CUTS]
    return replace(periods, edges=np.union1d(periods.edges, cuts)) if cuts else periods
