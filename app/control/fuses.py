"""Limits bind a period's mean. So that they hold all the while, the first period is cut where a car comes or goes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import ceil

import numpy as np

from app.control.periods import Periods
from app.domain.resources.ev import Session
from app.domain.stored.site import StoredSite


def split_at_cars(periods: Periods, site: StoredSite, sessions: Mapping[str, Sequence[Session]]) -> Periods:
    # Market bids are per whole period, so a site that makes them keeps its periods.
    if (site.import_limit_kw is None and not site.groups) or site.reserve or site.imbalance:
        return periods
    times = (time for cars in sessions.values() for car in cars for time in (car.arrival, car.departure) if time)
    cuts = [cut for time in times if periods.edges[0] < (cut := ceil(time.timestamp())) < periods.edges[1]]
    return replace(periods, edges=np.union1d(periods.edges, cuts)) if cuts else periods
