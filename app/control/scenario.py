"""A stored site, what is known and a time become a scenario."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from app.control.known import Context, Known
from app.control.needs import outline
from app.control.peaks import peak_state
from app.control.progress import sessions_left, windows_left
from app.control.values import Values
from app.domain.errors import InputError, Path, Problem
from app.domain.scenario import Scenario
from app.domain.shape import Shape
from app.domain.steps import moment
from app.domain.stored.derive import is_shape, slots
from app.domain.stored.site import StoredSite


@dataclass(frozen=True)
class Prepared:
    scenario: Scenario
    warnings: list[str]
    """What was filled in, assumed or stale."""


def prepare(site: StoredSite, known: Known, start: float, end: float | None = None) -> Prepared:
    """The scenario from `start`, in seconds since 1970. Raises `InputError` for a gap that cannot be filled."""
    context = Context(known, float(int(start)), site.timezone)
    sessions, periods = outline(site, known.sessions, context.start, end)
    values = Values(site, context, periods)
    edges, minutes = values.edges, site.loop.period_minutes

    data = _resolved(site, (), values)
    for resource, fields in zip(site.resources, data.get("resources", ()), strict=True):
        if resource.type == "ev":
            fields["sessions"] = sessions_left(resource, sessions[resource.id], edges[-1], context)
        elif resource.type == "load":
            fields["windows"] = windows_left(resource, fields["forecast_kw"], edges, context)
    for index, fee in enumerate(site.own_tariff.peaks):
        data["tariff"]["peaks"][index] |= peak_state(fee, site.meter, minutes, context)

    scenario = {"start": moment(edges[0]), "period_minutes": minutes, "periods": len(edges) - 1, "sites": [data]}
    if edges[1] - edges[0] != minutes * 60:
        scenario["durations_minutes"] = (np.diff(edges) / 60).tolist()
    try:
        return Prepared(Scenario.parse(scenario), context.warnings)
    except InputError as error:
        problems = (Problem(each.field.removeprefix("sites[0]."), each.message) for each in error.problems)
        raise InputError(*problems) from None


def _resolved(shape: Shape, path: Path, values: Values) -> dict[str, Any]:
    """The fields that were given and that a scenario has, with numbers in place of series and rules."""
    data, widened, given = {}, slots(type(shape)), shape.model_fields_set
    for name in _scenario_fields(type(shape)):
        if name not in given:
            continue
        value = getattr(shape, name)
        if is_shape(value):
            place = (*path, name)
            value = values.of(place, shape, value) if name in widened else _resolved(value, place, values)
        elif type(value) is list:
            value = [_resolved(v, (*path, name, i), values) if is_shape(v) else v for i, v in enumerate(value)]
        data[name] = value
    return data


@cache
def _scenario_fields(shape: type[Shape]) -> tuple[str, ...]:
    original: Any = next(base for base in shape.__mro__ if not base.__module__.startswith("app.domain.stored."))
    return tuple(original.model_fields)
