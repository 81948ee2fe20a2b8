"""What is known of a series, as arrays, and what that says about each stretch of time."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from app.domain.fields import Quantity
from app.domain.horizon import Floats
from app.domain.series import SeriesInfo
from app.domain.steps import HOUR, Steps
from app.domain.units import unit_named

LONGEST_HOLD = HOUR
"""No sample speaks for longer than this."""
_JITTER = 300


@dataclass(frozen=True)
class Readings:
    """In order of time, and in the series' own unit."""

    times: Floats = field(default_factory=lambda: np.empty(0))
    seconds: Floats = field(default_factory=lambda: np.empty(0))
    """How long each value lasts. Zero for a sample."""
    values: Floats = field(default_factory=lambda: np.empty(0))

    def __getitem__(self, part: slice) -> "Readings":
        return Readings(self.times[part], self.seconds[part], self.values[part])

    def around(self, begin: float, end: float) -> "Readings":
        """From the last at or before `begin` to the last at or before `end`."""
        return self[max(int(self.times.searchsorted(begin, "right")) - 1, 0) : self.times.searchsorted(end, "right")]


@dataclass(frozen=True)
class Issue:
    """One forecast, in the series' own unit. NaN is a gap."""

    issued_at: float
    start: float
    step: float
    values: Floats

    @property
    def end(self) -> float:
        return self.start + self.step * len(self.values)


@dataclass(frozen=True)
class History:
    info: SeriesInfo
    readings: Readings = field(default_factory=Readings)
    issues: Sequence[Issue] = ()
    """Oldest first."""

    def measured(self, begin: float, end: float, quantity: Quantity) -> Steps:
        """The readings that touch an interval, in the scenario's unit for `quantity`."""
        readings = self.readings.around(begin - LONGEST_HOLD, end + LONGEST_HOLD)
        if self.info.cumulative:
            steps = _register_energy(readings.times, readings.values)
        else:
            steps = Steps(readings.times, _ends(readings), readings.values)
        return self._converted(steps.within(begin, end), quantity)

    def forecast(self, issue: Issue, begin: float, end: float, quantity: Quantity) -> Steps:
        edges = issue.start + issue.step * np.arange(len(issue.values) + 1.0)
        return self._converted(Steps.between(edges, issue.values).within(begin, end), quantity)

    def _converted(self, steps: Steps, quantity: Quantity) -> Steps:
        unit = unit_named(self.info.unit)
        values = steps.values * unit.factor
        if quantity is Quantity.POWER and unit.quantity is Quantity.ENERGY:
            values *= HOUR / (steps.ends - steps.starts)
        return Steps(steps.starts, steps.ends, values)


def _ends(readings: Readings) -> Floats:
    """A value lasts its period, and a sample until the next, unless that is so late that some were lost."""
    times, seconds = readings.times, readings.seconds
    spacing = np.append(times[1:] - times[:-1], np.inf)[: len(times)]
    if not seconds.all():
        usual = min(np.sort(spacing)[(len(times) - 2) // 2], LONGEST_HOLD) if len(times) > 1 else _JITTER
        on_time = spacing <= min(max(1.5 * usual, _JITTER), LONGEST_HOLD)
        seconds = np.where(seconds > 0, seconds, np.where(on_time, spacing, usual))
    ends: Floats = times + np.minimum(seconds, spacing)
    return ends


def _register_energy(times: Floats, counts: Floats) -> Steps:
    """The energy between each two readings of a register."""
    if (counts[1:] < counts[:-1]).any():
        sound = _without_dips(counts)
        times, counts = times[sound], counts[sound]
    energy, seconds = np.diff(counts), np.diff(times)
    if (reset := energy < 0).any():
        # It began again from zero, unless that implies unheard-of power: then the meter was swapped, and left a gap.
        credible = counts[1:] / seconds <= 2 * np.max(energy / seconds)
        energy = np.where(reset, np.where(credible & (counts[1:] >= 0), counts[1:], np.nan), energy)
    return Steps.between(times, energy)


def _without_dips(counts: Floats) -> np.ndarray:
    """A register that drops and then jumps straight back, as when a gateway reports zero, has not reset."""
    sound = np.ones(len(counts), dtype=bool)
    changes = np.flatnonzero(np.diff(counts)) + 1
    for place in np.flatnonzero(counts[changes[:-1]] < counts[changes[:-1] - 1]):
        drop, back = changes[place], changes[place + 1]
        if counts[back] >= counts[drop - 1]:
            sound[drop:back] = False
    return sound
