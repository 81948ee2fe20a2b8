"""Everything one optimisation needs."""

from typing import Annotated, Self

from pydantic import Field, Strict, model_validator

from app.domain.errors import refuse, refuse_all
from app.domain.fields import Amount, Time
from app.domain.horizon import Horizon
from app.domain.shape import Shape, require_unique_ids
from app.domain.site import Site

MOST_PERIODS = 366 * 96
MOST_SITES = 20_000


class Scenario(Shape):
    """Sites over a horizon. A series is one value, or a list with one value per period."""

    start: Time
    """When the first period begins."""
    period_minutes: Annotated[int, Field(ge=1, le=60)]
    """The length of a period, in elapsed time."""
    periods: Annotated[int, Field(ge=1, le=MOST_PERIODS)]
    """How many periods to plan."""
    durations_minutes: list[Annotated[float, Strict(), Field(ge=0.01, le=1440)]] | None = None
    """Each period's own length, in place of `period_minutes`: a short first one, coarser ones far ahead."""
    sites: Annotated[list[Site], Field(min_length=1, max_length=MOST_SITES)]
    """The sites to plan."""
    time_limit_s: Annotated[float, Strict(), Field(gt=0, le=3600)] = 30.0
    """How long the solver may search, for all sites together."""
    gap: Annotated[float, Strict(), Field(ge=0, le=1)] = 0.0005
    """A plan is optimal when its cost is proved within this fraction of the best."""
    absolute_gap: Amount = 0.0
    """It is also optimal when each site's cost is proved within this much money of the best."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_unique_ids("sites", (site.id for site in self.sites))
        if self.durations_minutes is not None and len(self.durations_minutes) != self.periods:
            refuse(
                "durations_minutes", f"has {len(self.durations_minutes)} values; give {self.periods}, one per period"
            )
        if wrong := sorted((path, length) for path, length in self.series_lengths() if length != self.periods):
            mend = f"give {self.periods}, one per period, or a single value"
            refuse_all((path, f"has {length} values; {mend}") for path, length in wrong)
        return self

    def horizon(self) -> Horizon:
        return Horizon(self.start, self.period_minutes, self.periods, self.durations_minutes)
