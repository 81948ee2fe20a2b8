"""A stationary battery."""

import numpy as np

from app.domain.horizon import Horizon
from app.domain.resources import Battery
from app.planning.model.part import Part, lateness
from app.planning.model.storage import Envelope, add_store
from app.planning.solver.programme import Programme, Tier


def add_battery(programme: Programme, battery: Battery, horizon: Horizon) -> Part:
    initial, ceiling = battery.initial_kwh, battery.ceiling_kwh
    envelope = Envelope(
        battery.capacity_kwh, initial, battery.min_kwh, ceiling, battery.charge_kw, battery.discharge_kw
    )
    charge, discharge, energy = add_store(programme, battery, envelope, horizon.hours, lateness(horizon))

    if battery.min_kwh or battery.reserve_kwh is not None:
        floor = np.maximum(battery.min_kwh, horizon.series(battery.reserve_kwh))
        programme.tolerate(Tier.NEED, floor - energy, horizon.hours)
    if initial > ceiling:
        programme.tolerate(Tier.NEED, energy - ceiling, horizon.hours)
    if battery.leftover_value is None:
        programme.tolerate(Tier.END, battery.end_target_kwh - energy.last())
    else:
        programme.pay(-battery.leftover_value * (energy.last() - initial))
    return Part(charge - discharge)
