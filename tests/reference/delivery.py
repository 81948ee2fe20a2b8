"""What shiftable loads and charge points share: an amount of energy, delivered some time within a stretch."""

import cvxpy as cp
import numpy as np

from tests.reference.timeline import TINY


def off_or_between(model, periods, low, high):
    """A power that is zero or within `low..high`, and whether it is on."""
    kw, on = cp.Variable(periods), cp.Variable(periods, boolean=True)
    model.require(kw >= low * on, kw <= high * on)
    return kw, on


def most_energy(energy, hours, low, high):
    """The need, rounded up where the allowed powers cannot add up to it."""
    totals = np.r_[0, np.cumsum(np.sort(hours)[::-1])]
    enough = totals[high * totals >= energy - TINY]
    return max(energy, low * enough[0]) if len(enough) else energy


def shortfall(model, spec, missing, priority=0):
    short = model.positive_part(missing)
    if spec.get("shortfall_cost") is not None:
        model.add("cost", spec["shortfall_cost"] * short)
        return
    model.add("need", short)
    if priority:
        model.add("priority", priority * short)


def delay(model, spec, hours, uncontrolled, planned):
    energy = hours @ uncontrolled
    if spec.get("delay_cost_per_hour") and energy > 0:
        # A kWh missing in one period is missing from the running sum of that period and of all later ones.
        hours_left = np.cumsum(hours[::-1])[::-1]
        late = (hours_left * hours) @ (uncontrolled - planned) / energy
        moved = cp.Variable()
        model.require(moved >= late, moved >= -late)
        model.add("cost", spec["delay_cost_per_hour"] * moved)


def placed(kw, periods, count):
    """The power of some consecutive periods, as one value for each of `count`."""
    pieces = [np.zeros(periods[0]), kw, np.zeros(count - periods[-1] - 1)]
    return cp.hstack([piece for piece in pieces if piece.size])
