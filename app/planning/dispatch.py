"""What a strategy decides. Everything else in a plan is worked out from this by the replay."""

from dataclasses import dataclass

from app.domain.horizon import Flags, Floats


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
