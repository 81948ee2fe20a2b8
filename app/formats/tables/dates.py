"""Calendar dates from their parts, and which part of 03/04/2026 is the day."""

from collections.abc import Sequence

import numpy as np

from app.domain.errors import InputError
from app.domain.horizon import Flags, Floats
from app.domain.steps import DAY

FIRST_YEAR, LAST_YEAR = 1970, 2199


def midnights(year: Floats, month: Floats, day: Floats) -> Floats:
    """In seconds since 1970 on the local clock. NaN for a date that does not exist."""
    year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
    sound = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(sound, (year - 1970) * 12 + month - 1, 0)
    days = month_starts(months) + (day - 1) * DAY
    return np.where(sound & (days < month_starts(months + 1)), days, np.nan)


def month_starts(months: Floats) -> Floats:
    """Of months counted from January 1970."""
    return months.astype(int).astype("datetime64[M]").astype("datetime64[s]").astype(float)


def ordered_dates(
    parts: tuple[Floats, Floats, Floats],
    clock: Floats,
    *,
    given: str | None,
    usual: str | None,
    cells: Sequence[str],
    lines: Sequence[int],
    notes: list[str],
) -> Floats:
    """The midnights of dates written as three numbers with the year last, by the evidence of them all."""
    first, second, year = parts
    readings = {"day-first": midnights(year, second, first), "month-first": midnights(year, first, second)}
    fits = {order: np.isfinite(days) for order, days in readings.items()}
    if not given and (year < 100).all():
        year_first = midnights(first, second, year)
        if _runs_on(year_first, clock, least_days=4) and not any(_runs_on(days, clock) for days in readings.values()):
            notes.append(f"Dates such as {cells[0]} are read with the year first, as only then do the days run on.")
            return year_first
    only_day, only_month = fits["day-first"] & ~fits["month-first"], fits["month-first"] & ~fits["day-first"]
    if only_day.any() and only_month.any():
        one, other = (f"line {lines[at]} has {cells[at]!r}" for at in (_first(only_day), _first(only_month)))
        raise InputError.at("", f"{one}, with the day first, but {other}, with the month first; write all dates alike")
    if np.array_equal(*readings.values(), equal_nan=True):
        return readings["day-first"]
    running = [order for order, days in readings.items() if _runs_on(days, clock)]
    if only_day.any() or only_month.any():
        order = "day-first" if only_day.any() else "month-first"
        why = f"as {cells[_first(only_day | only_month)]} shows"
        why += f", so {given} was not used" if given not in (None, order) else ""
    elif given:
        order, why = given, "as given"
    elif len(running) == 1:
        order, why = running[0], "as only then do the days run on"
    elif usual:
        order, why = usual, "as is usual for this spelling"
    else:
        at = _first(first != second)
        cause = f"line {lines[at]}: {cells[at]!r} may have the day or the month first, and no other date tells"
        raise InputError.at("date_order", f"{cause}; give day-first or month-first")
    notes.append(f"Dates are {order}, {why}.")
    return readings[order]


def _runs_on(days: Floats, clock: Floats, least_days: int | None = None) -> bool:
    """Whether each day follows the last. Bare dates could as well be months, and twelve days one of each month."""
    distinct = np.unique(days)
    if len(distinct) < 2 or not (np.diff(distinct) == DAY).all():
        return False
    if least_days and len(distinct) >= least_days:
        return True
    return len(distinct) != 12 and bool(np.ptp(clock) > 0)


def _first(flags: Flags) -> int:
    return int(flags.argmax())
