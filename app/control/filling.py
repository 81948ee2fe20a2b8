"""Lays readings over posted forecasts, newest first, over built-in ones. A gap is never a silent zero."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from app.control.forecasts import ASSUMED_KW, ENOUGH_HISTORY, Method, built_in
from app.control.known import Context
from app.domain.fields import Quantity
from app.domain.horizon import Flags, Floats
from app.domain.steps import DAY, HOUR, Steps, common_edges
from app.domain.stored.derive import Slot
from app.domain.stored.sources import SeriesRef

SHORT_GAP = HOUR
STALE_FORECAST = 36 * HOUR
_MOST_ISSUES = 1000


@dataclass(frozen=True)
class Doubt:
    """A stretch whose values are not simply what was posted."""

    begin: float
    end: float
    reason: str


@dataclass
class Filled:
    """A series over a horizon, in the field's unit: `values[i]` holds from `cuts[i]` to `cuts[i + 1]`, or is NaN."""

    cuts: Floats
    values: Floats
    doubts: list[Doubt] = field(default_factory=list)

    @property
    def steps(self) -> Steps:
        return Steps.between(self.cuts, self.values)

    def first_gap(self, after: float) -> tuple[float, float] | None:
        for first, stop in _runs(np.isnan(self.values)):
            if self.cuts[stop] > after:
                return max(self.cuts[first], after), self.cuts[stop]
        return None

    def fill(self, layer: Steps, reason: str | None = None) -> None:
        """Take `layer`'s values where there are none yet."""
        if not len(layer.values):
            return
        cuts = common_edges(self.cuts, [layer])
        own, offered = self.values[self.cuts.searchsorted(cuts[:-1], "right") - 1], layer.at(cuts[:-1])
        taken = np.isnan(own) & ~np.isnan(offered)
        self.cuts, self.values = cuts, np.where(taken, offered, own)
        if reason:
            self.doubts += [Doubt(cuts[first], cuts[stop], reason) for first, stop in _runs(taken)]

    @property
    def is_whole(self) -> bool:
        return not np.isnan(self.values).any()


def filled(context: Context, ref: SeriesRef, slot: Slot, unit_size: float, method: Method | None, end: float) -> Filled:
    """`unit_size` is what a converted value of 1 is in the field's unit: the capacity, for a series in percent."""

    def posted_from(begin: float) -> Filled:
        result = _posted(context, ref, slot.quantity, begin, end)
        result.values = result.values * (unit_size * ref.scale) + ref.offset
        return result

    result = posted_from(context.start)
    if result.is_whole:
        return result
    forecast, seconds = built_in(context, ref, method, end)
    if forecast and seconds >= ENOUGH_HISTORY:
        if len(result.values) > 2:
            _bridge_short_gaps(result, slot, between_only=True)
        result.fill(forecast.steps)
        return result
    result = posted_from(context.start - (DAY if method is Method.PROGRAMME else SHORT_GAP))
    if ref.default is not None:
        _fill_with(result, ref.default, f"has no values, so its default of {ref.default:g} was used,")
    _bridge_short_gaps(result, slot, between_only=slot.quantity is Quantity.PRICE)
    if forecast:
        result.fill(forecast.steps, f"has a gap, filled by a forecast from only {seconds / HOUR:.1f} h of history,")
    if method is Method.PROGRAMME:
        _repeat_earlier_days(result)
    if method in ASSUMED_KW:
        assumed = f"has no history and no default, so {ASSUMED_KW[method]:g} kW was assumed,"
        _fill_with(result, ASSUMED_KW[method], assumed)
    return result


def _fill_with(result: Filled, value: float, reason: str) -> None:
    result.fill(Steps.between(result.cuts[[0, -1]], np.array([value])), reason)


def _posted(context: Context, ref: SeriesRef, quantity: Quantity, begin: float, end: float) -> Filled:
    history, result = context.known.series[ref.series], Filled(np.array([begin, end]), np.array([np.nan]))
    result.fill(history.measured(begin, end, quantity))
    issued = bisect_right(history.issues, context.known.made_at, key=lambda issue: issue.issued_at)
    gap = _extent_of_gaps(result)
    for issue in reversed(history.issues[max(issued - _MOST_ISSUES, 0) : issued]):
        if gap is None:
            break
        if issue.start < gap[1] and issue.end > max(gap[0], context.start):
            stale = min(context.start, context.known.made_at) - issue.issued_at > STALE_FORECAST
            reason = f"rests on a stale forecast, issued at {context.when(issue.issued_at)}," if stale else None
            result.fill(history.forecast(issue, begin, end, quantity), reason)
            gap = _extent_of_gaps(result)
    return result


def _extent_of_gaps(result: Filled) -> tuple[float, float] | None:
    missing = np.flatnonzero(np.isnan(result.values))
    return (result.cuts[missing[0]], result.cuts[missing[-1] + 1]) if len(missing) else None


def _bridge_short_gaps(result: Filled, slot: Slot, *, between_only: bool) -> None:
    values, cuts = result.values, result.cuts
    for first, stop in _runs(np.isnan(values)):
        sides = [values[place] for place in (first - 1, stop) if 0 <= place < len(values)]
        if len(sides) > between_only and cuts[stop] - cuts[first] <= SHORT_GAP:
            values[first:stop] = {"mean": sum(sides) / len(sides), "lowest": min(sides), "highest": max(sides)}[
                slot.blend
            ]
            result.doubts.append(Doubt(cuts[first], cuts[stop], "has a gap, filled from the values beside it,"))


def _repeat_earlier_days(result: Filled) -> None:
    known = result.steps
    for shift in range(DAY, int(result.cuts[-1] - result.cuts[0]), DAY):
        if result.is_whole:
            return
        earlier = Steps(known.starts + shift, known.ends + shift, known.values)
        result.fill(earlier, "has a gap, filled with the same hours of an earlier day,")


def _runs(flags: Flags) -> Iterator[tuple[int, int]]:
    """The first index and the stop of each unbroken run of true."""
    if flags.any():
        changes = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
        yield from zip(changes[::2], changes[1::2], strict=True)
