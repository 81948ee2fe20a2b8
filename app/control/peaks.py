"""What a peak fee has already been paid on this month, from the grid meter."""

from math import inf
from typing import Any

import numpy as np

from app.control.known import Context
from app.domain.fields import Quantity
from app.domain.horizon import Floats, Horizon
from app.domain.local_time import clock_moment, local_date
from app.domain.steps import HOUR, Steps, common_edges, moment
from app.domain.stored.sources import Rules, SeriesRef
from app.domain.tariff import PeakFee

_METER_LAG_HOURS = 0.26
"""A meter that reports by the quarter of an hour is this far behind without being at fault."""


def month_start(seconds: float, zone: str) -> float:
    return clock_moment(local_date(seconds, zone).replace(day=1), 0, zone)


def peak_state(fee: PeakFee, meter: SeriesRef | None, period_minutes: int, context: Context) -> dict[str, Any]:
    """Time without readings adds nothing to the peak so far, which errs towards keeping the next peak low."""
    minutes, begin, start = (
        fee.window_minutes or period_minutes,
        month_start(context.start, context.zone),
        context.start,
    )
    state: dict[str, Any] = {"monthly": True, "window_minutes": minutes}
    if meter is None:
        context.warn("the site has no meter, so this month's peak so far is taken from the tariff's so_far_kw")
        return state
    state |= {"so_far_kw": 0.0, "earlier_days_kw": [], "window_so_far_kwh": 0.0}
    if start == begin:
        return state
    # One second past the start, so that the last window is the one the plan begins in.
    month = Horizon(moment(begin), minutes, 1, [(start + 1 - begin) / 60])
    windows = begin + np.round(month.clock_edges(minutes, context.zone) * HOUR)
    edges = np.append(windows[:-1], start)
    energy, known_hours = _billed_import(fee, meter, begin, context).integrate(edges)
    if (missing := (start - begin) / HOUR - known_hours.sum()) > _METER_LAG_HOURS:
        context.warn(f"series {meter.series!r} lacks {missing:.1f} h of this month, so the peak so far may be higher")

    means = np.maximum(energy[:-1], 0) / (np.diff(edges[:-1]) / HOUR)
    if fee.highest_days:
        daily = _daily_peaks(means, edges[:-2], context)
        state |= {"earlier_days_kw": daily[:-1].round(6).tolist(), "so_far_kw": round(float(daily[-1]), 6)}
    else:
        state["so_far_kw"] = round(float(means.max(initial=0)), 6)
    if elapsed_hours := (start - edges[-2]) / HOUR:
        # The part of the open window that the meter has not reported yet is taken to be like the part that it has.
        known = known_hours[-1] > 1e-9
        so_far = max(float(energy[-1] * elapsed_hours / known_hours[-1]), 0.0) if known else None
        state["window_so_far_kwh"] = so_far and round(so_far, 6)
    return state


def _billed_import(fee: PeakFee, meter: SeriesRef, begin: float, context: Context) -> Steps:
    power, source = context.metered(meter, begin), fee.__dict__["applies"]
    if isinstance(source, bool):
        return Steps(power.starts, power.ends, np.maximum(power.values, 0) * source)
    if isinstance(source, Rules):
        applies, unknown = source.steps(begin, context.start, context.zone, inf), 0.0
    else:
        flags = context.known.series[source.series].measured(begin, context.start, Quantity.FLAG)
        applies = Steps(flags.starts, flags.ends, flags.values * source.scale + source.offset)
        unknown = source.default or 0.0
    cuts = common_edges(np.array([begin, context.start]), [power, applies])
    counts = np.nan_to_num(applies.at(cuts[:-1]), nan=unknown) > 0.5
    return Steps.between(cuts, np.maximum(power.at(cuts[:-1]), 0) * counts)


def _daily_peaks(means: Floats, starts: Floats, context: Context) -> Floats:
    """The highest window of each day of the month, up to today's."""
    today = local_date(context.start, context.zone)
    midnights = np.array([clock_moment(today.replace(day=day), 0, context.zone) for day in range(1, today.day + 1)])
    daily = np.zeros(today.day)
    np.maximum.at(daily, midnights.searchsorted(starts, "right") - 1, means)
    return daily
