"""Which built-in forecast a field gets, and what it is made from."""

from enum import Enum, auto

import numpy as np

from app.control.known import Context
from app.domain.fields import Quantity
from app.domain.resources import Generator, Load
from app.domain.shape import Shape
from app.domain.steps import DAY, HOUR, Steps
from app.domain.stored.sources import SeriesRef
from app.forecasting import profiles
from app.forecasting.forecast import Forecast

ENOUGH_HISTORY = 2 * DAY


class Method(Enum):
    LOAD = auto()
    PV = auto()
    PROGRAMME = auto()
    """An appliance's fixed run. A mean of days would smear it, so it repeats the day before."""


ASSUMED_KW = {Method.LOAD: 0.5, Method.PV: 0.0, Method.PROGRAMME: 0.0}
"""With no history and no default: a household's mean load, and nothing counted on from the sun or an appliance."""


def method_for(owner: Shape, name: str | int) -> Method | None:
    if name != "forecast_kw":
        return None
    if isinstance(owner, Load):
        return Method.PROGRAMME if owner.control == "shift_profile" else Method.LOAD
    return Method.PV if isinstance(owner, Generator) else Method.LOAD


def lookback(method: Method | None) -> float:
    """How far before the start a field's readings are of use."""
    return {None: HOUR, Method.PROGRAMME: DAY}.get(method, profiles.HISTORY)


def built_in(context: Context, ref: SeriesRef, method: Method | None, end: float) -> tuple[Forecast | None, float]:
    """In the field's unit, with the seconds of history that it rests on."""
    if method not in (Method.LOAD, Method.PV):
        return None, 0.0
    now = min(context.start, context.known.made_at)
    past = context.known.series[ref.series].measured(now - profiles.HISTORY, now, Quantity.POWER)
    past = Steps(past.starts, past.ends, past.values * ref.scale + ref.offset)
    known = ~np.isnan(past.values)
    # Generation that counts the wrong way must keep its sign, so that it is refused and not planned as zero.
    solar = method is Method.PV and past.values[known].sum() >= 0
    seconds = float((past.ends - past.starts) @ known)
    return profiles.forecast_power(past, now, end, context.zone, solar=bool(solar)), seconds
