"""The tariff: energy, subscribed power and peak fees."""

import numpy as np

from app.domain.horizon import Flags, Horizon
from app.domain.tariff import Tariff
from app.planning.model.peaks import add_peak_fee
from app.planning.solver.expression import Expression
from app.planning.solver.programme import Programme


def add_bill(programme: Programme, tariff: Tariff, grid: Expression, horizon: Horizon, zone: str) -> None:
    """All grid power is priced as a sale, and imports pay the difference. That needs no export variable."""
    sell = horizon.series(tariff.sell_price)
    spread = tariff.import_price(horizon) - sell
    imported = _add_import(programme, grid, (spread != 0) | bool(tariff.peaks), spread < 0)
    programme.pay(horizon.hours * sell * grid + horizon.hours * spread * imported)

    if (subscription := tariff.subscription) is not None:
        excess = programme.positive_part_of_flow(grid - subscription.kw)
        programme.pay((1 + tariff.vat) * horizon.hours * horizon.series(subscription.excess_price) * excess)
    for fee in tariff.peaks:
        programme.pay((1 + tariff.vat) * fee.price_per_kw * add_peak_fee(programme, fee, imported, horizon, zone))


def _add_import(programme: Programme, grid: Expression, priced: Flags, rewarded: Flags) -> Expression:
    """`max(grid, 0)` where it is `priced`. Where more of it is `rewarded`, minimising does not hold it down."""
    lowest, highest = programme.reach(grid)
    imported = grid * (lowest >= 0).astype(float)
    either_way = (lowest < 0) & (highest > 0) & priced
    if (convex := either_way & ~rewarded).any():
        imported += programme.positive_part_of_flow(grid.where(convex)).sum_by(convex.nonzero()[0], len(grid))
    if (concave := either_way & rewarded).any():
        imported += _add_exact_import(programme, grid.where(concave)).sum_by(concave.nonzero()[0], len(grid))
    return imported


def _add_exact_import(programme: Programme, grid: Expression) -> Expression:
    imported = programme.positive_part(grid)
    importing = programme.binary(len(grid), independent=True)
    rows, columns, weights = grid.terms()
    # Any share of the terms gives a valid cap. All and none are enough; the two between tighten the relaxation.
    for share in (weights != 0, weights == 0, weights > 0, weights < 0):
        some = Expression(np.zeros(len(grid)), [(rows[share], columns[share], weights[share])])
        rest = Expression(grid.constant, [(rows[~share], columns[~share], weights[~share])])
        least_of_some, most_of_rest = programme.reach(some)[0], programme.reach(rest)[1]
        programme.require(imported <= some - least_of_some * (1 - importing) + most_of_rest * importing)
    return imported
