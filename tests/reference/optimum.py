"""A plain cvxpy model of docs/mathematics.md, with every binary. It shares no code with the product."""

from zoneinfo import ZoneInfo

import numpy as np

from tests.reference.bill import bill
from tests.reference.charging import charge_point
from tests.reference.curtailment import curtailable_load, generator, virtual
from tests.reference.model import Model, Power
from tests.reference.shifting import shiftable_load
from tests.reference.stores import battery, water_heater
from tests.reference.timeline import Timeline

KINDS = {
    "battery": battery,
    "ev": charge_point,
    "generator": generator,
    "virtual": virtual,
    "water_heater": water_heater,
}


def optimum(scenario, gap=1e-6):
    """The best total of each tier, and `cost`, of a scenario given as a plain dict."""
    model, time = Model(), Timeline(scenario)
    grids = {site["id"]: _site(model, time, site) for site in scenario["sites"]}
    for request in requests_of(scenario):
        _request(model, time, request, sum(grids[name].kw for name in request.get("sites", grids)))
    return model.solve(gap)


def requests_of(scenario):
    return ([scenario["request"]] if "request" in scenario else []) + scenario.get("requests", [])


def _request(model, time, request, grid):
    """A flexibility request must state its baseline here."""
    if request["kind"] == "limit":
        bounded = [(grid, request.get("import_limit_kw"), 1), (-grid, request.get("export_limit_kw"), 1)]
    else:
        delivered = time.series(request["baseline_kw"]) - grid
        bounded = [(delivered, request.get("max_kw"), 1), (-delivered, request.get("min_kw"), -1)]
    for power, bound, sign in bounded:
        most = sign * time.series(bound, np.nan)
        if (given := np.isfinite(most)).any():
            excess = time.h[given] @ model.positive_part(power[given] - most[given])
            model.add("firm" if request.get("firm") else "request", excess)


def _site(model, time, site):
    zone, nothing = ZoneInfo(site.get("timezone", "UTC")), Power.fixed(np.zeros(time.n))
    powers = {spec["id"]: _resource(model, time, spec, zone) for spec in site.get("resources", [])}
    grid = sum(powers.values(), nothing)
    _limits(model, time, site, grid)
    for group in site.get("groups", []):
        _limits(model, time, group, sum((powers[member] for member in group["resources"]), nothing))
    bill(model, time, site.get("tariff", {}), zone, grid)
    return grid


def _resource(model, time, spec, zone):
    if spec["type"] != "load":
        return KINDS[spec["type"]](model, time, spec)
    if spec.get("control") in ("disconnectable", "reducible"):
        return curtailable_load(model, time, spec, zone)
    if spec.get("control") in ("shift_profile", "shift_volume"):
        return shiftable_load(model, time, spec)
    return Power.fixed(time.series(spec["forecast_kw"]))


def _limits(model, time, limits, power):
    for name, drawn in (("import_limit_kw", power.kw), ("export_limit_kw", -power.kw)):
        limit = time.series(limits.get(name), np.inf)
        if (given := np.isfinite(limit)).any():
            model.add("overload", time.h[given] @ model.positive_part(drawn[given] - limit[given]))
