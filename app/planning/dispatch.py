"""What a strategy decides. Everything else in a plan is worked out from this by the replay."""

from dataclasses import dataclass

import numpy as np

from app.domain.horizon import Flags, Floats, Horizon
from app.domain.resources import AnyResource
from app.domain.site import Site


@dataclass(frozen=True)
class Dispatch:
    """One resource's decisions."""

    power_kw: Floats
    curtailed: Flags | None = None
    """For a curtailable load."""
    stays_kw: tuple[Floats, ...] = ()
    """For a charge point: the mean power of each of its `stays`, over that stay's span. They add up to `power_kw`."""


SiteDispatch = dict[str, Dispatch]
"""By resource id."""


def packed(site: Site, dispatch: SiteDispatch) -> Floats:
    """All that was decided, in one array."""
    parts: list[Floats] = [np.zeros(0)]
    for resource in site.resources:
        if not _is_fixed(resource):
            each = dispatch[resource.id]
            parts += [each.power_kw, *each.stays_kw, *([] if each.curtailed is None else [each.curtailed.astype(float)])]
    return np.concatenate(parts)


def unpacked(site: Site, horizon: Horizon, values: Floats) -> SiteDispatch:
    """The reverse of `packed`. Values beyond the site's own are ignored."""

    def take(count: int) -> Floats:
        nonlocal values
        taken, values = values[:count], values[count:]
        return taken

    dispatch = {}
    for resource in site.resources:
        power = resource.uncontrolled_kw(horizon) if _is_fixed(resource) else take(horizon.periods)
        stays = tuple(take(len(s.plugged_hours)) for s in resource.stays(horizon)) if resource.type == "ev" else ()
        curtailable = resource.type == "load" and resource.control in ("reducible", "disconnectable")
        dispatch[resource.id] = Dispatch(power, take(horizon.periods) > 0.5 if curtailable else None, stays)
    return dispatch


def _is_fixed(resource: AnyResource) -> bool:
    return (resource.type == "load" or resource.type == "generator") and resource.control == "none"
