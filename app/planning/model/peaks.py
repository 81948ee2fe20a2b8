"""Peak fees."""

from itertools import groupby

import numpy as np

from app.domain.horizon import INSTANT_H, Floats, Horizon, Ints
from app.domain.tariff import PeakFee
from app.planning.solver.expression import Expression, total
from app.planning.solver.programme import Programme


def add_peak_fee(programme: Programme, fee: PeakFee, imported: Expression, horizon: Horizon, zone: str) -> Expression:
    """The kW by which the billed peak rises, one entry or more to be added up."""
    edges = fee.window_edges(horizon, zone)
    means = _window_means(horizon.series(fee.applies) * imported, edges, horizon, fee.window_so_far_kwh)
    if fee.highest_days is None and not fee.monthly:
        return _add_peaks(programme, means, np.zeros(len(means), dtype=np.intp), 1, fee.so_far_kw) - fee.so_far_kw

    day, dates = horizon.local_days(edges[:-1], zone)
    month = np.array([12 * (date.year - dates[0].year) + date.month - dates[0].month for date in dates])
    if fee.highest_days is None:
        return _add_peaks(programme, means, month[day], month[-1] + 1, fee.so_far_kw).sum() - fee.so_far_kw

    daily = _add_peaks(programme, means, day, len(dates), fee.so_far_kw)
    sums = [
        _add_sum_of_highest(
            programme, daily[np.array(list(days))], [] if index else fee.earlier_days_kw, fee.highest_days
        )
        for index, days in groupby(range(len(dates)), month.__getitem__)
    ]
    already = sum(sorted([*fee.earlier_days_kw, fee.so_far_kw])[-fee.highest_days :])
    return (total(sums, 1) - already) / fee.highest_days


def _window_means(power: Expression, edges: Floats, horizon: Horizon, so_far_kwh: float | None) -> Expression:
    cuts = np.union1d(horizon.edges, np.clip(edges, 0, horizon.length))
    real = np.diff(cuts) > INSTANT_H
    hours, middles = np.diff(cuts)[real], ((cuts[:-1] + cuts[1:]) / 2)[real]
    period, window = np.searchsorted(horizon.edges, middles) - 1, np.searchsorted(edges, middles) - 1
    kwh = (hours * power[period]).sum_by(window, len(edges) - 1)
    lengths = np.maximum(np.bincount(window, hours, len(kwh)), INSTANT_H)
    if so_far_kwh is not None:
        kwh += so_far_kwh * (np.arange(len(kwh)) == 0)
        lengths[0] = edges[1] - edges[0]
    return kwh / lengths


def _add_peaks(programme: Programme, means: Expression, group: Ints, groups: int, so_far_kw: float) -> Expression:
    """The highest mean of each group. The first group has already reached `so_far_kw`."""
    peaks = programme.variable(groups, lower=so_far_kw * (np.arange(groups) == 0))
    programme.require(means <= peaks[group])
    return peaks


def _add_sum_of_highest(programme: Programme, values: Expression, known: list[float], count: int) -> Expression:
    """The sum of the `count` highest is the least `count * level + sum(max(value - level, 0))` over all levels."""
    size = len(values) + len(known)
    candidates = values.within(slice(0, len(values)), size) + np.concatenate((np.zeros(len(values)), known))
    level = programme.variable(1)
    return count * level + programme.positive_part(candidates - level[np.zeros(size, dtype=np.intp)]).sum()
