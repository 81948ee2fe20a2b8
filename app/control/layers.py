"""A series built up from layers, each of which gives values only where there are none yet."""

from dataclasses import dataclass, field

import numpy as np

from app.domain.horizon import Floats
from app.domain.steps import Steps, common_edges
from app.planning.replay.numbers import stretches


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
        for first, stop in stretches(np.isnan(self.values)):
            if self.cuts[stop] > after:
                return max(self.cuts[first], after), self.cuts[stop]
        return None

    def fill(self, layer: Steps, reason: str | None = None) -> None:
        """Take `layer`'s values where there are none yet."""
        if not len(layer.values):
            return
        if len(self.values) == 1 and np.isnan(self.values[0]) and not reason and self._adopt(layer):
            return
        cuts = common_edges(self.cuts, [layer])
        own, offered = self.values[self.cuts.searchsorted(cuts[:-1], "right") - 1], layer.at(cuts[:-1])
        taken = np.isnan(own) & ~np.isnan(offered)
        self.cuts, self.values = cuts, np.where(taken, offered, own)
        if reason:
            self.doubts += [Doubt(cuts[first], cuts[stop], reason) for first, stop in stretches(taken)]

    def _adopt(self, layer: Steps) -> bool:
        """The short way for the usual case: nothing is known yet, and the layer is unbroken from the beginning."""
        begin, end = self.cuts
        layer = layer.within(begin, end)
        if not len(layer.values) or layer.starts[0] > begin or (layer.starts[1:] != layer.ends[:-1]).any():
            return False
        short = int(layer.ends[-1] < end)
        self.cuts = np.concatenate(([begin], layer.ends[: len(layer.ends) - 1 + short], [end]))
        self.values = np.concatenate((layer.values, [np.nan] * short))
        return True

    @property
    def is_whole(self) -> bool:
        return not np.isnan(self.values).any()
