"""One site: its resources, its limits and its bill."""

from dataclasses import dataclass
from math import inf
from typing import assert_never

from app.domain.horizon import Floats, Horizon
from app.domain.resources import AnyResource, Battery, Ev, Generator, Load, Virtual, WaterHeater
from app.domain.site import Group, Site
from app.planning.dispatch import SiteDispatch
from app.planning.model.battery import add_battery
from app.planning.model.bill import add_bill
from app.planning.model.curtailable import add_curtailable
from app.planning.model.ev import add_ev
from app.planning.model.generator import add_generator
from app.planning.model.part import Part
from app.planning.model.shiftable import add_shiftable
from app.planning.model.virtual import add_virtual
from app.planning.model.water_heater import add_water_heater
from app.planning.solver.expression import Expression, total
from app.planning.solver.programme import Programme, Tier


@dataclass(frozen=True)
class SiteModel:
    grid: Expression
    parts: dict[str, Part]

    def dispatch(self, solution: Floats) -> SiteDispatch:
        return {name: part.dispatch(solution) for name, part in self.parts.items()}


def add_site(programme: Programme, site: Site, horizon: Horizon) -> SiteModel:
    parts = {resource.id: _add_resource(programme, resource, horizon, site.timezone) for resource in site.resources}
    grid = total((part.power for part in parts.values()), horizon.periods)
    _add_limits(programme, site, grid, horizon)
    for group in site.groups:
        _add_limits(programme, group, total((parts[name].power for name in group.resources), horizon.periods), horizon)
    add_bill(programme, site.tariff, grid, horizon, site.timezone)
    return SiteModel(grid, parts)


def _add_resource(programme: Programme, resource: AnyResource, horizon: Horizon, zone: str) -> Part:
    match resource:
        case Battery():
            return add_battery(programme, resource, horizon)
        case Ev():
            return add_ev(programme, resource, horizon)
        case Generator():
            return add_generator(programme, resource, horizon)
        case Load(control="reducible" | "disconnectable"):
            return add_curtailable(programme, resource, horizon, zone)
        case Load(control="shift_profile" | "shift_volume"):
            return add_shiftable(programme, resource, horizon)
        case Load():
            return Part(Expression(resource.uncontrolled_kw(horizon)))
        case Virtual():
            return add_virtual(programme, resource, horizon)
        case WaterHeater():
            return add_water_heater(programme, resource, horizon)
    assert_never(resource)


def _add_limits(programme: Programme, limits: Site | Group, power: Expression, horizon: Horizon) -> None:
    if limits.import_limit_kw is not None:
        programme.tolerate(Tier.OVERLOAD, power - horizon.series(limits.import_limit_kw, inf), horizon.hours)
    if limits.export_limit_kw is not None:
        programme.tolerate(Tier.OVERLOAD, -power - horizon.series(limits.export_limit_kw, inf), horizon.hours)
