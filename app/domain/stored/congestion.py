"""A grid operator's request on a zone, from its offer to its settlement.

Every list has one value for each of the zone's periods from the request's `start` to its `end`.
"""

from datetime import datetime
from enum import StrEnum

from app.domain.fields import Time
from app.domain.plan import Result
from app.domain.request import Bounds


class ZoneRequest(Bounds):
    """A scenario's request, with times in place of periods. Its baseline is the zone's plans in force."""

    start: Time
    """On the zone's period grid, and not in the past."""
    end: Time
    """On the grid too. It includes any periods in which a rebound is capped."""
    expires_at: Time | None = None
    """Until when the offer must stay open. Default: by the zone's terms."""


class RequestState(StrEnum):
    RECEIVED = "received"
    OFFERED = "offered"
    ORDERED = "ordered"
    ACTIVE = "active"
    DELIVERED = "delivered"
    SETTLED = "settled"
    REJECTED = "rejected"
    EXPIRED = "expired"
    CANCELLED = "cancelled"


class Offer(Result):
    """What the zone can deliver. It holds only totals, so a grid operator may see all of it."""

    made_at: datetime
    expires_at: datetime
    baseline_kw: list[float]
    """The zone's plans in force when the offer was made. It never changes."""
    offered_kw: list[float]
    """The promised fall below the baseline; negative for a rise. Zero where no change is asked."""
    shortfall_kw: list[float]
    """What is asked and cannot be delivered."""
    lowest_kw: list[float | None]
    highest_kw: list[float | None]
    """With `lowest_kw`: the band that an order commits the zone's grid power to."""
    price: float
    """For all of it, in `currency`."""
    currency: str


class SiteShare(Result):
    """One site's part of an offer. Never shown to a grid operator."""

    site: str
    baseline_kw: list[float]
    planned_kw: list[float]
    """In the latest plan of the whole zone."""
    extra_cost: float
    """What taking part costs it, with the work that has moved to it since the offer."""


class RequestRecord(Result):
    id: str
    zone: str
    state: RequestState
    created_at: datetime
    period_minutes: int
    request: ZoneRequest
    offer: Offer | None = None
    ordered_at: datetime | None = None
    reason: str | None = None
    """Why it was rejected or cancelled."""
