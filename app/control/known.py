"""What a plan is made from, and the state of one pass over it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from app.domain.fields import Quantity
from app.domain.history import History
from app.domain.local_time import local_text
from app.domain.resources.ev import Session
from app.domain.steps import Steps
from app.domain.stored.sources import SeriesRef


@dataclass(frozen=True)
class Known:
    """All that may shape a plan. Readings count wherever they lie, so a caller leaves out those not yet published."""

    made_at: float
    """Forecasts issued later than this are ignored."""
    series: Mapping[str, History] = field(default_factory=dict)
    sessions: Mapping[str, Sequence[Session]] = field(default_factory=dict)
    """By the id of the charge point."""


@dataclass(frozen=True)
class Context:
    """One site's scenario in the making."""

    known: Known
    start: float
    zone: str
    warnings: list[str] = field(default_factory=list)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def when(self, seconds: float) -> str:
        return local_text(seconds, self.zone)

    def interval(self, begin: float, end: float) -> str:
        return f"from {self.when(begin)} to {self.when(end)}"

    def metered(self, meter: SeriesRef, begin: float) -> Steps:
        """A meter's power from `begin` up to the start."""
        steps = self.known.series[meter.series].measured(begin, self.start, Quantity.POWER)
        return Steps(steps.starts, steps.ends, steps.values * meter.scale + meter.offset)
