"""Charge points."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from tests.reference.delivery import delay, most_energy, off_or_between, placed, shortfall
from tests.reference.markets import car_offer, hold_cuts
from tests.reference.model import Power, before
from tests.reference.stores import stored_energy, within_reach
from tests.reference.timeline import TINY

TRICKLE_KW = 0.003


@dataclass
class Visit:
    session: dict
    begin: float
    end: float
    periods: np.ndarray
    plugged: np.ndarray
    """Plugged-in hours in each of `periods`."""
    need: float
    due: float


def charge_point(model, time, spec, site):
    control = spec.get("control", "none")
    total = Power.fixed(np.zeros(time.n))
    visits = list(_visits(time, spec))
    for visit in visits:
        share = time.overlap(visit.begin, visit.end) / time.h
        if control in ("interruptible", "v2x") and "arrival_kwh" in visit.session:
            kw = cp.multiply(share[visit.periods], _car_battery(model, time, spec, visit))
        else:
            kw = _energy_only(model, time, spec, visit)
        most_out = spec["discharge_kw"] if control == "v2x" else 0
        kw, most, offers = placed(kw, visit.periods, time.n), spec["max_kw"] * share, ()
        if "reserve" in site and control == "interruptible":
            offers = (car_offer(model, time, site, kw, spec.get("min_kw", 0) * share, most),)
        total += Power(kw, -most_out * share, most, offers)
    hold_cuts(model, time, site, spec, total.kw, [(visit.begin, visit.end, spec["max_kw"]) for visit in visits])
    return total


def _visits(time, spec):
    arrivals = [time.position(session["arrival"]) for session in spec.get("sessions", [])]
    for arrival, session in zip(arrivals, spec.get("sessions", []), strict=True):
        begin, need = max(arrival, 0), _need(spec, session)
        if "departure" in session:
            end = time.position(session["departure"])
        else:
            end = max(arrival + spec.get("default_stay_hours", 8), need / spec["max_kw"] if arrival < 0 else 0)
            end = min([end, *(other for other in arrivals if other > arrival)])
        plugged = time.overlap(begin, end)
        if plugged.any():
            due = max(need * plugged.sum() / (end - begin), need - spec["max_kw"] * max(end - time.length, 0))
            yield Visit(session, begin, end, np.flatnonzero(plugged), plugged[plugged > 0], need, due)


def _need(spec, session):
    default, efficiency = spec.get("default_energy_kwh", 20), spec.get("charge_efficiency", 0.92)
    if "arrival_kwh" not in session:
        return session.get("energy_kwh", default)
    if "target_kwh" not in session:
        return min(default, (session["capacity_kwh"] - session["arrival_kwh"]) / efficiency)
    return max(session["target_kwh"] - session["arrival_kwh"], 0) / efficiency


def _energy_only(model, time, spec, visit):
    """The mean power of a car whose battery is not modelled."""
    control, hours, due = spec.get("control", "none"), time.h[visit.periods], visit.due
    kw = uncontrolled = _full_speed(time, spec, visit, visit.begin)
    if control == "delay" and not visit.session.get("started"):
        starts = time.edges[time.edges > visit.begin + TINY]
        starts = starts[starts + visit.need / spec["max_kw"] <= visit.end + TINY]
        kw = model.one_of([uncontrolled, *(_full_speed(time, spec, visit, start) for start in starts)])
    elif control in ("modulate", "interruptible"):
        low = max(spec.get("min_kw", 0), TRICKLE_KW if control == "modulate" else 0)
        charger, on = off_or_between(model, len(hours), low, spec["max_kw"])
        model.require(visit.plugged @ charger <= most_energy(visit.need, visit.plugged, low, spec["max_kw"]))
        kw = cp.multiply(visit.plugged / hours, charger)
        if control == "modulate":
            due = due + (visit.need - due) * _one_run(model, on, visit.session.get("started", False))
    shortfall(model, spec, due - hours @ kw, visit.session.get("priority", 0))
    delay(model, spec, hours, uncontrolled, kw)
    return kw


def _full_speed(time, spec, visit, start):
    stop = min(start + visit.need / spec["max_kw"], visit.end)
    return (spec["max_kw"] * time.overlap(start, stop) / time.h)[visit.periods]


def _one_run(model, on, started):
    """Allow one unbroken run. Gives 1 where it is over before the last period."""
    runs = int(started) + cp.sum(model.positive_part(on - before(on, started)))
    model.require(runs <= 1)
    return runs - on[-1]


def _car_battery(model, time, spec, visit):
    """The charger's power for a car that follows the battery's equations."""
    session, hours, efficiency = visit.session, visit.plugged, spec.get("charge_efficiency", 0.92)
    level, capacity = session["arrival_kwh"], session["capacity_kwh"]
    floor = min(session.get("min_kwh", level), level)
    charge, charging = off_or_between(model, len(hours), spec.get("min_kw", 0), spec["max_kw"])
    discharge = cp.Variable(len(hours), nonneg=True)
    model.require(discharge <= (spec["discharge_kw"] if spec["control"] == "v2x" else 0) * (1 - charging))
    levels = {"initial": level, "capacity": capacity, "floor": floor}
    energy = stored_energy(model, time, spec, hours, charge, discharge, charge_kw=spec["max_kw"], **levels)
    model.require(energy <= capacity)
    if spec.get("self_discharge_per_hour"):
        model.add("need", hours @ model.positive_part(floor - energy))
    target = session.get("target_kwh", level + visit.need * efficiency)
    due = within_reach(spec, target - (visit.need - visit.due) * efficiency, capacity)
    shortfall(model, spec, due - energy[-1], session.get("priority", 0))
    return charge - discharge
