"""Loads that move within windows."""

import numpy as np

from tests.reference.delivery import delay, most_energy, off_or_between, placed, shortfall
from tests.reference.model import Power
from tests.reference.timeline import TINY


def shiftable_load(model, time, spec):
    forecast = time.series(spec["forecast_kw"])
    outside, moved, highest = forecast.copy(), 0, forecast.copy()
    middles = (time.begins + time.ends) / 2
    shift = _shift_profile if spec["control"] == "shift_profile" else _shift_volume
    for window in spec.get("windows", []):
        begin, end = time.position(window["start"]), time.position(window["end"])
        periods = np.flatnonzero((middles >= begin - TINY) & (middles < end - TINY))
        if len(periods):
            kw, highest[periods] = shift(model, time, spec, window, periods, forecast)
            delay(model, spec, time.h[periods], forecast[periods], kw)
            outside[periods] = 0
            moved += placed(kw, periods, time.n)
    return Power(outside + moved, outside, highest)


def _shift_profile(model, time, spec, window, periods, forecast):
    profiles, used = [forecast[periods]], periods[forecast[periods] > 0]
    begin, end = time.position(window["start"]), time.position(window["end"])
    cut_off = time.n - 1 in used and end > time.length + TINY
    if len(used) and not cut_off and not window.get("running"):
        block = np.arange(used[0], used[-1] + 1)
        for start in time.begins[periods]:
            begins, ends = (edges[block, None] + start - time.begins[used[0]] for edges in (time.begins, time.ends))
            if start >= begin - TINY and ends[-1, 0] <= min(end, time.ends[periods[-1]]) + TINY:
                profiles.append((forecast[block] @ time.overlap(begins, ends) / time.h)[periods])
    return model.one_of(np.unique(np.round(profiles, 12), axis=0)), np.max(profiles, axis=0)


def _shift_volume(model, time, spec, window, periods, forecast):
    hours, low, high = time.h[periods], spec.get("min_kw", 0), spec["max_kw"]
    energy = window.get("energy_kwh", hours @ forecast[periods])
    kw, _ = off_or_between(model, len(periods), low, high)
    model.require(hours @ kw <= most_energy(energy, hours, low, high))
    shortfall(model, spec, energy - hours @ kw)
    return kw, high
