"""What every method of forecasting a series returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from app.domain.horizon import Floats
from app.domain.steps import Steps

_ONE_SIGMA = (0.1587, 0.8413)


@dataclass(frozen=True)
class Forecast:
    """`values[i]` is expected from `edges[i]` to `edges[i + 1]`."""

    edges: Floats
    values: Floats
    quantiles: Callable[[Sequence[float]], Floats]
    """One row like `values` for each probability. Worked out only when called."""

    @property
    def steps(self) -> Steps:
        return Steps.between(self.edges, self.values)

    def spread(self) -> Floats:
        """The standard deviation of a normal error with the same middle 68%."""
        low, high = self.quantiles(_ONE_SIGMA)
        return np.asarray((high - low) / 2)


def means(steps: Steps, edges: Floats) -> Floats:
    """The mean of what is known between each two edges, and NaN where that is less than a quarter."""
    count, step = len(steps.values), edges[1] - edges[0]
    places = (steps.starts - edges[0]) / step
    whole = places.astype(np.intp)
    on_grid = (whole == places).all() and (steps.ends - steps.starts == step).all()
    result = np.full(len(edges) - 1, np.nan)
    if count and on_grid and whole[0] >= 0 and whole[-1] < len(result):
        result[whole] = steps.values
        return result
    totals, hours = steps.integrate(edges)
    return np.divide(totals, hours, out=result, where=hours * 3600 >= step / 4)
