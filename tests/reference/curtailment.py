"""Resources that depart from their forecast period by period: generators, virtual bands and curtailable loads."""

import cvxpy as cp
import numpy as np

from tests.reference.model import Power, before
from tests.reference.timeline import TINY


def generator(model, time, spec):
    forecast, control = time.series(spec["forecast_kw"]), spec.get("control", "none")
    if control == "none":
        return Power.fixed(-forecast)
    share = cp.Variable(time.n, boolean=True) if control == "disconnectable" else cp.Variable(time.n, bounds=[0, 1])
    lost = cp.multiply(forecast, share)
    model.add("cost", (time.h * time.series(spec.get("curtail_cost"))) @ lost)
    return Power(lost - forecast, -forecast, np.zeros(time.n))


def virtual(model, time, spec):
    forecast, most_up, most_down, up_cost, down_cost = (
        time.series(spec.get(name)) for name in ("forecast_kw", "up_kw", "down_kw", "up_cost", "down_cost")
    )
    up, down = model.either(most_up, most_down)
    model.add("cost", (time.h * up_cost) @ up + (time.h * down_cost) @ down)
    return Power(forecast - up + down, forecast - most_up, forecast + most_down)


def curtailable_load(model, time, spec, zone):
    forecast, off = time.series(spec["forecast_kw"]), cp.Variable(time.n, boolean=True)
    model.require(off <= time.series(spec.get("allowed", True)))
    model.add("cost", (time.h * time.series(spec.get("cost_per_hour"))) @ off)

    switch = off - before(off, spec.get("off_for_minutes", 0) > 0)
    if spec.get("max_off_minutes") is not None:
        _limit_length(model, time, spec, off)
    if spec.get("min_rest_minutes"):
        _require_rest(model, time, spec, off, stops=model.positive_part(-switch))
    if spec.get("max_activations_per_day") is not None:
        _limit_activations(model, time, spec, zone, starts=model.positive_part(switch))

    if spec["control"] == "disconnectable":
        return Power(cp.multiply(forecast, 1 - off), np.zeros(time.n), forecast)
    most_shed, shed = forecast * (1 - spec.get("min_fraction", 0)), cp.Variable(time.n, nonneg=True)
    model.require(shed <= cp.multiply(most_shed, off))
    return Power(forecast - shed, forecast - most_shed, forecast)


def _limit_length(model, time, spec, off):
    """From each period on, the shortest stretch that is too long holds a period in which the load is on."""
    begins = np.r_[-spec.get("off_for_minutes", 0) / 60, time.begins[1:]]
    last = np.searchsorted(time.ends, begins + spec["max_off_minutes"] / 60 + TINY)
    periods = np.arange(time.n)
    stretches = ((periods >= periods[:, None]) & (periods <= last[:, None]))[last < time.n].astype(float)
    if len(stretches):
        model.require(stretches @ (1 - off) >= 1)


def _require_rest(model, time, spec, off, stops):
    rest = spec["min_rest_minutes"] / 60 - TINY
    since = time.begins[:, None] - time.begins
    model.require(((since >= 0) & (since < rest)).astype(float) @ stops <= 1 - off)
    if spec.get("resting_for_minutes") is not None:
        model.require(off <= (spec["resting_for_minutes"] / 60 + time.begins >= rest).astype(float))


def _limit_activations(model, time, spec, zone, starts):
    dates = np.array(time.dates(time.begins, zone))
    for date in np.unique(dates):
        used = spec.get("activations_today", 0) if date == dates[0] else 0
        model.require(cp.sum(starts[dates == date]) <= max(spec["max_activations_per_day"] - used, 0))
