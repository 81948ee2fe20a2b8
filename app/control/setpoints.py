"""Setpoints for any moment: from a plan's timetable, or else each resource's safe default."""

from bisect import bisect_right
from typing import Any, NotRequired, TypedDict

import numpy as np

from app.control.defaults import Fallback, fingerprint
from app.control.periods import period_start
from app.domain.plan import Plan, ResourcePlan
from app.domain.resources import AnyResource, WaterHeater
from app.domain.scenario import Scenario
from app.domain.setpoints import Setpoint, Setpoints, Source
from app.domain.steps import HOUR, moment
from app.domain.stored.site import StoredSite
from app.planning.replay.bursts import bursts, on_minutes

_ROUNDING_KW = 1e-4


class Timetable(TypedDict):
    """The part of a plan that devices need, as plain data that is quick to store and read."""

    plan_id: str
    live: bool
    edges: list[int]
    fresh_until: int
    """A period that begins at or after this should have had a newer plan."""
    resources: dict[str, dict[str, Any]]
    orders: NotRequired[dict[str, float]]
    """The orders that it keeps, and when each ends."""


def timetable_of(plan_id: str, live: bool, site: StoredSite, scenario: Scenario, plan: Plan, lead_s: int) -> Timetable:
    """A plan is fresh for its first period, and for the second if that begins within `lead_s`, as the loop's are."""
    edges = (plan.start.timestamp() + plan.horizon().edges * HOUR).round().astype(int).tolist()
    planned = {resource.id: resource for resource in plan.sites[0].resources}
    resources = {
        stored.id: {"fingerprint": fingerprint(stored), **_columns(resource, planned[resource.id])}
        for stored, resource in zip(site.resources, scenario.sites[0].resources, strict=True)
    }
    fresh_until = edges[0] + lead_s + 1
    return {"plan_id": plan_id, "live": live, "edges": edges, "fresh_until": fresh_until, "resources": resources}


def covers(timetable: Timetable | None, at: float) -> bool:
    return timetable is not None and timetable["edges"][0] <= at < timetable["edges"][-1]


def setpoints_at(site_id: str, at: float, fallback: Fallback, timetable: Timetable | None) -> Setpoints:
    source: Source = "default"
    plan_id, planned = None, {}
    if timetable and covers(timetable, at):
        period = bisect_right(timetable["edges"], at) - 1
        begin, end = timetable["edges"][period : period + 2]
        source = "what_if" if not timetable["live"] else "plan" if begin < timetable["fresh_until"] else "last_plan"
        plan_id, planned = timetable["plan_id"], timetable["resources"]
    else:
        period, begin = 0, int(period_start(at, fallback["period_minutes"], fallback["timezone"]))
        end = begin + 60 * fallback["period_minutes"]

    resources, changes = [], [float(begin), float(end)]
    for stamp, default in fallback["resources"]:
        columns = planned.get(default["id"])
        if columns is None or columns["fingerprint"] != stamp:
            resources.append(Setpoint(**default, source="default"))
            continue
        fields = _in_period(columns, period, at, begin, end)
        resources.append(Setpoint(id=default["id"], type=default["type"], source=source, **fields))
        changes += [time for stay in columns.get("stays", ()) for time in stay[:2]]
    return Setpoints(
        site=site_id,
        source=source,
        plan_id=plan_id,
        valid_from=moment(max(time for time in changes if time <= at)),
        valid_until=moment(min(time for time in changes if time > at)),
        resources=resources,
    )


def _columns(resource: AnyResource, plan: ResourcePlan) -> dict[str, Any]:
    columns: dict[str, Any] = {"power_kw": plan.power_kw}
    if plan.curtailed is not None:
        columns["curtailed"] = plan.curtailed
    if resource.type == "generator" and resource.control != "none":
        # An inverter that took every setpoint as a cap would lose all that it could make beyond its forecast.
        columns["curtailed"] = (np.add(plan.power_kw, resource.forecast_kw) > _ROUNDING_KW).tolist()
    if resource.type == "ev":
        columns["stays"] = [
            (stay.arrival.timestamp(), stay.departure.timestamp(), stay.first_period, stay.charger_kw)
            for stay in plan.sessions or ()
        ]
    elif resource.type == "water_heater":
        columns["heater"] = resource.model_dump(exclude_unset=True)
        columns["start_c"] = [resource.initial_c, *(plan.temperature_c or ())]
    return columns


def _in_period(columns: dict[str, Any], period: int, at: float, begin: int, end: int) -> dict[str, Any]:
    power = columns["power_kw"][period]
    fields = {"setpoint_kw": power}
    if "curtailed" in columns:
        fields["curtailed"] = columns["curtailed"][period]
    if "stays" in columns:
        present = (
            charger_kw[period - first]
            for arrival, departure, first, charger_kw in columns["stays"]
            if arrival <= at < departure and 0 <= period - first < len(charger_kw)
        )
        fields["charger_kw"] = next(present, 0.0)
    if "heater" in columns:
        heater, hours = WaterHeater.model_validate(columns["heater"]), (end - begin) / HOUR
        fields["on_minutes"] = on_minutes(heater, power, hours)
        fields["bursts"] = bursts(heater, moment(begin), hours, power, columns["start_c"][period], period)
    return fields
