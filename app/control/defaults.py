"""What each resource does when no plan covers the moment."""

from math import inf
from typing import Any, TypedDict
from zlib import crc32

from app.domain.resources import Ev
from app.domain.resources.base import BaseResource
from app.domain.stored.site import StoredSite, safe_kw_of
from app.domain.stored.sources import Rules, SeriesRef


class Fallback(TypedDict):
    """Plain data, made when a site is saved, so that a poll need not parse the site."""

    period_minutes: int
    timezone: str
    resources: list[tuple[int, dict[str, Any]]]
    """Each resource's `fingerprint`, and the fields of its `Setpoint`."""


def fallback_of(site: StoredSite) -> Fallback:
    """Batteries rest, cars charge within their fuses, and the rest run on their own control."""
    shares, resources = _charger_shares(site), []
    for resource in site.resources:
        power = safe_kw_of(resource)
        fields: dict[str, Any] = {"id": resource.id, "type": resource.type}
        if resource.type == "ev":
            power = fields["charger_kw"] = shares[resource.id]
        elif resource.type == "battery":
            power = power or 0.0
        elif resource.type == "load" and resource.control in ("disconnectable", "reducible"):
            fields["curtailed"] = False
        resources.append((fingerprint(resource), fields | {"setpoint_kw": power}))
    minutes = 1 if site.runs("real_time") else site.loop.period_minutes  # The scheduler's pace, too.
    return {"period_minutes": minutes, "timezone": site.timezone, "resources": resources}


def fingerprint(resource: BaseResource) -> int:
    """Changes when a plan made for the resource may no longer be safe for it."""
    return crc32(resource.model_dump_json(exclude={"name", "meter", "safe_kw"}, exclude_defaults=True).encode())


def _charger_shares(site: StoredSite) -> dict[str, float]:
    """Every charger may be in use at once, so they split the tightest value of each limit above them."""
    chargers = [resource for resource in site.resources if isinstance(resource, Ev)]
    fuses = [(_tightest(site.import_limit_kw), {charger.id for charger in chargers})]
    fuses += [(_tightest(group.import_limit_kw), fuses[0][1] & set(group.resources)) for group in site.groups]
    room, shares = [limit for limit, _ in fuses], {}
    for charger in sorted(chargers, key=lambda charger: (safe_kw_of(charger) is None, charger.max_kw)):
        above = [index for index, (_, waiting) in enumerate(fuses) if charger.id in waiting]
        share = safe_kw_of(charger)
        if share is None:
            share = max(min(charger.max_kw, *(room[i] / len(fuses[i][1]) for i in above)), charger.min_kw)
            share = share if share <= min(room[index] for index in above) + 1e-9 else 0.0
        shares[charger.id] = share
        for index in above:
            room[index] -= share
            fuses[index][1].remove(charger.id)
    return shares


def _tightest(limit: object) -> float:
    if isinstance(limit, Rules):
        return min(map(_tightest, (limit.otherwise, *(case.value for case in limit.rules))))
    if isinstance(limit, SeriesRef):
        return _tightest(limit.default)
    return limit if isinstance(limit, float | int) else inf
