"""What an attempt adds to its organisation's metrics, in the transaction that ends it."""

from bisect import bisect_left
from collections import defaultdict
from math import inf

OUTCOMES = ("succeeded", "refused", "failed", "timed_out", "cancelled", "retried", "handed_back")
SOLVE_BOUNDS_S = (0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, inf)


class Tally(defaultdict[str, float]):
    """Amounts by name. A name is a topic and its labels, with spaces between."""

    def __init__(self) -> None:
        super().__init__(float)

    def count(self, topic: str, *labels: object, amount: float = 1) -> None:
        self[" ".join(map(str, (topic, *labels)))] += amount

    def count_plan(self, status: str, solve_s: float) -> None:
        self.count("plans", status)
        self.count("solves", SOLVE_BOUNDS_S[bisect_left(SOLVE_BOUNDS_S, solve_s)])
        self.count("solve_seconds", amount=solve_s)
