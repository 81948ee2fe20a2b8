"""Random values that fit one random horizon."""

from datetime import timedelta
from itertools import accumulate
from random import Random


class Dice(Random):
    def __init__(self, seed, *, basic, periods):
        super().__init__(seed)
        self.basic = basic
        self.periods = periods or self.randint(6, 20)
        self.period_minutes = self.choice([15, 30, 60]) if self.periods <= 48 else 15
        self.uneven = self.advanced(0.35)
        self.durations = self._uneven_durations() if self.uneven else [self.period_minutes] * self.periods
        self.edges = [0, *accumulate(self.durations)]
        self.start = None

    def _uneven_durations(self):
        step = self.period_minutes
        if self.chance(0.3):
            return [self.choice([step / 2, step, step * 2]) for _ in range(self.periods)]
        coarse = self.randrange(self.periods // 2 + 1)
        return [self.randint(1, step)] + [step] * (self.periods - 1 - coarse) + [step * 2] * coarse

    def chance(self, probability):
        return self.random() < probability

    def advanced(self, probability):
        """A chance for something that basic scenarios never have."""
        return not self.basic and self.chance(probability)

    def some(self, probability, **fields):
        return {name: value for name, value in fields.items() if self.chance(probability)}

    def number(self, low, high):
        return round(self.uniform(low, high), 2 if high > 1 else 3)

    def values(self, low, high, zeros=0.0):
        return [0 if self.chance(zeros) else self.number(low, high) for _ in range(self.periods)]

    def series(self, low, high, gaps=False):
        """One number, or one for each period."""
        if self.chance(0.5):
            return self.number(low, high)
        return [None if gaps and self.chance(0.25) else value for value in self.values(low, high)]

    def flags(self, probability):
        return [self.chance(probability) for _ in range(self.periods)]

    def time(self, minutes):
        return (self.start + timedelta(minutes=minutes)).isoformat()

    def spans(self):
        """One to three stretches that do not overlap, in minutes from the start."""
        count = self.choice([1, 1, 2, 2, 3])
        cuts = [self.edges[edge] for edge in sorted(self.sample(range(self.periods + 1), 2 * count))]
        if self.advanced(0.5):
            cuts = sorted(self.sample(range(int(self.edges[-1]) + 1), 2 * count))
        for later in range(2, len(cuts), 2):
            if self.chance(0.4):
                cuts[later] = cuts[later - 1]
        if self.advanced(0.25):
            cuts[0] = -self.randint(1, 120)
        if self.advanced(0.3):
            cuts[-1] = self.edges[-1] + self.randint(1, 300)
        return list(zip(cuts[::2], cuts[1::2], strict=True))
