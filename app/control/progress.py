"""What is left to do for the cars and shiftable loads that began before the plan."""

from math import inf
from typing import Any

import numpy as np

from app.control.known import Context
from app.domain.horizon import Floats
from app.domain.resources import Ev, Load
from app.domain.resources.ev import Session
from app.domain.resources.load import Window
from app.domain.steps import HOUR, Steps, moment
from app.domain.stored.site import meter_of, windows_of
from app.domain.stored.sources import SeriesRef

_BEGUN_KWH = 0.02
"""More than a device draws on standby."""
_METER_LAG_HOURS = 0.26


def open_sessions(charger: Ev, posted: list[Session], start: float) -> list[Session]:
    """The sessions that have not ended by `start`, in order. Each ends when the next car arrives, at the latest."""
    by_arrival = {session.arrival: session for session in (*charger.sessions, *posted)}
    sessions = [by_arrival[arrival] for arrival in sorted(by_arrival)]
    result = []
    for session, following in zip(sessions, [*sessions[1:], None], strict=False):
        if following and session.departure and session.departure > following.arrival:
            session = session.model_copy(update={"departure": following.arrival})
        leaves = session.departure or (following.arrival if following else None)
        if leaves is None or leaves.timestamp() > start:
            result.append(session)
    return result


def sessions_left(charger: Ev, sessions: list[Session], end: float, context: Context) -> list[Session]:
    return [
        _rest_of(charger, session, context) if session.arrival.timestamp() < context.start else session
        for session in sessions
        if session.arrival.timestamp() < end
    ]


def _rest_of(charger: Ev, session: Session, context: Context) -> Session:
    arrival, meter = session.arrival.timestamp(), meter_of(charger)
    if meter is None:
        if context.start - arrival > _METER_LAG_HOURS * HOUR:
            context.warn(f"{charger.id!r} has no meter, so its car is taken to have had nothing since it arrived")
        return session
    charged, discharged = _metered_kwh(meter, arrival, context)
    need, rest = charger.need_kwh(session), {"started": session.started or charged > _BEGUN_KWH}
    if session.capacity_kwh is None or session.arrival_kwh is None:
        return session.model_copy(update=rest | {"energy_kwh": max(need - charged + discharged, 0.0)})
    level = session.arrival_kwh + charged * charger.charge_efficiency - discharged / charger.discharge_efficiency
    target = min(session.arrival_kwh + need * charger.charge_efficiency, session.capacity_kwh)
    # The defaults of the target and the floor hang on the level at arrival, so they are fixed before that moves.
    levels = {
        "arrival_kwh": min(max(level, 0.0), session.capacity_kwh),
        "target_kwh": target if session.target_kwh is None else session.target_kwh,
        "min_kwh": session.arrival_kwh if session.min_kwh is None else session.min_kwh,
    }
    return session.model_copy(update=rest | levels)


def window_spans(load: Load, begin: float, end: float, zone: str) -> list[tuple[float, float, Any]]:
    """The load's windows that touch an interval, each with the stored window it comes from."""
    found: list[tuple[float, float, Any]] = []
    for window in windows_of(load):
        spans = (
            [(window.start.timestamp(), window.end.timestamp())]
            if isinstance(window, Window)
            else window.spans(begin - 24 * HOUR, end + 24 * HOUR, zone)
        )
        found += [(*span, window) for span in spans if all(span[1] <= a or span[0] >= b for a, b, _ in found)]
    return sorted((span for span in found if span[0] < end and span[1] > begin), key=lambda span: span[0])


def windows_left(load: Load, forecast_kw: float | list[float], edges: Floats, context: Context) -> list[dict[str, Any]]:
    if load.control not in ("shift_profile", "shift_volume"):
        return []
    windows, meter = [], meter_of(load)
    for opens, closes, stored in window_spans(load, edges[0], edges[-1], context.zone):
        had_kwh, begun = 0.0, opens < context.start
        if begun and meter:
            had_kwh = _metered_kwh(meter, opens, context)[0]
        window: dict[str, Any] = {"start": moment(opens), "end": moment(closes)}
        if load.control == "shift_profile":
            # Without a meter, a block that the forecast has under way is left alone: cutting it could spoil it.
            under_way = had_kwh > _BEGUN_KWH if meter else begun and np.ravel(forecast_kw)[0] > 0
            window["running"] = bool(under_way or (isinstance(stored, Window) and stored.running))
        elif stored.energy_kwh is not None:
            if begun and not meter:
                context.warn(f"{load.id!r} has no meter, so it is taken to have had nothing in its open window")
            owed, beyond = max(stored.energy_kwh - had_kwh, 0.0), max(closes - edges[-1], 0.0)
            share = 1 - beyond / (closes - max(opens, context.start))
            window["energy_kwh"] = float(max(owed * share, owed - (load.max_kw or inf) * beyond / HOUR))
        windows.append(window)
    return windows


def _metered_kwh(meter: SeriesRef, since: float, context: Context) -> tuple[float, float]:
    """The energy drawn and the energy fed back, from `since` to the start."""
    power, edges = context.metered(meter, since), np.array([since, context.start])
    net, known_hours = power.integrate(edges)
    drawn, _ = Steps(power.starts, power.ends, np.maximum(power.values, 0)).integrate(edges)
    if (missing := (context.start - since) / HOUR - known_hours[0]) > _METER_LAG_HOURS:
        interval = context.interval(since, context.start)
        context.warn(f"series {meter.series!r} lacks {missing:.1f} h {interval}; only metered energy counts as had")
    return round(float(drawn[0]), 6), round(float(drawn[0] - net[0]), 6)
