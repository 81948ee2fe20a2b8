"""A call for reserve, and the ceilings that it sets."""

from bisect import bisect_right
from collections.abc import Iterator
from math import ceil
from typing import Any

from app.control.defaults import Fallback
from app.control.setpoints import Timetable, offers_of, setpoints_at
from app.domain.cuts import Cut
from app.domain.setpoints import Setpoint
from app.domain.steps import moment
from app.domain.stored.reserve import ReserveCall

_ROUNDING_KW = 1e-4

Stretch = tuple[float, float, float]
"""A begin, an end and the most kW."""


def call_at(name: str, now: float, minutes: float | None, fallback: Fallback, timetable: Timetable) -> ReserveCall:
    """What offers is cut for the whole call. The other batteries and cars keep their power to the period's end, so that
    no replan lets them take up what was cut."""
    period = bisect_right(timetable["edges"], now) - 1
    period_end = timetable["edges"][period + 1]
    end = period_end if minutes is None else ceil(now + 60 * minutes)
    soon, before = min(period_end, end), setpoints_at("", now, fallback, timetable).resources
    offers, cuts = offers_of(fallback, timetable), []
    for setpoint in (each for each in before if each.id in offers):
        columns = offers[setpoint.id]
        if setpoint.type == "ev":
            stretches = _of_cars(columns, period, now, soon, end)
        else:
            stretches = _of_battery(setpoint, 60 * columns["reserve_minutes"], now, soon, end)
        cuts += [
            Cut(resource=setpoint.id, start=moment(begin), end=moment(until), most_kw=round(most_kw, 6))
            for begin, until, most_kw in stretches
            if begin < until
        ]
    offered = round(sum(each.reserve_kw or 0 for each in before), 6)
    call = ReserveCall(id=name, start=moment(now), end=moment(end), offered_kw=offered, cut_kw=0, cuts=cuts)
    after = setpoints_at("", now, fallback, timetable, call).resources
    call.cut_kw = round(sum(map(_power_kw, before)) - sum(map(_power_kw, after)), 6)
    return call


def _of_cars(columns: dict[str, Any], period: int, now: float, soon: float, end: float) -> Iterator[Stretch]:
    """`soon` is the end of the period or of the call, whichever is first."""
    for (arrival, leaves, first, charger_kw), offers in zip(columns["stays"], columns["stays_reserve_kw"], strict=True):
        if arrival < soon and 0 <= period - first < len(charger_kw):
            offer = offers[period - first]
            left = charger_kw[period - first] - offer
            stops = -_ROUNDING_KW < left < max(columns["min_kw"] - _ROUNDING_KW, _ROUNDING_KW)
            yield max(now, arrival), min(end if offer > _ROUNDING_KW else soon, leaves), 0.0 if stops else left


def _of_battery(setpoint: Setpoint, backed_s: float, now: float, soon: float, end: float) -> Iterator[Stretch]:
    """It discharges only for as long as its energy was set aside, and after that does not charge."""
    power, offer = _power_kw(setpoint), setpoint.reserve_kw or 0.0
    if offer <= _ROUNDING_KW:
        yield now, soon, power
    elif offer <= power:
        yield now, end, power - offer
    else:
        planned_until = soon if power < 0 else now
        backed_until = min(now + int(backed_s), soon if power < 0 else end)
        yield now, backed_until, power - offer
        yield backed_until, planned_until, power
        yield max(backed_until, planned_until), end, 0.0


def _power_kw(setpoint: Setpoint) -> float:
    return (setpoint.setpoint_kw or 0.0) if setpoint.charger_kw is None else setpoint.charger_kw
