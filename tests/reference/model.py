"""A cvxpy problem under construction, and how its tiers are solved."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

TIERS = ("overload", "firm", "need", "priority", "request", "end")
ROOMS = (1e-8, 1e-7, 1e-6, 1e-5)
"""How far a tier may rise while later ones are minimised. Near a taper's end even 1e-6 kWh is worth money, so the
room widens only when the solver's own tolerance leaves no solution."""


@dataclass
class Power:
    """Mean kW in each period, with the bounds that the devices give it."""

    kw: cp.Expression | np.ndarray
    lowest: np.ndarray
    highest: np.ndarray
    offers: tuple = ()

    @classmethod
    def fixed(cls, kw):
        return cls(kw, kw, kw)

    def __add__(self, other):
        bounds = self.lowest + other.lowest, self.highest + other.highest
        return Power(self.kw + other.kw, *bounds, self.offers + other.offers)


class Model:
    def __init__(self):
        self.rules = []
        self.terms = {name: [] for name in (*TIERS, "cost")}

    def require(self, *rules):
        self.rules += rules

    def add(self, tier, term):
        self.terms[tier].append(term)

    def positive_part(self, value):
        """`max(value, 0)`, wherever that is minimised. Written out, as cvxpy can infer NaN bounds for `pos`."""
        part = cp.Variable(np.shape(value), nonneg=True)
        self.require(part >= value)
        return part

    def either(self, most_first, most_second):
        """Two amounts, of which at most one is above zero in each period."""
        first, second = (cp.Variable(len(most_first), nonneg=True) for _ in range(2))
        is_first = cp.Variable(len(most_first), boolean=True)
        self.require(first <= cp.multiply(most_first, is_first), second <= cp.multiply(most_second, 1 - is_first))
        return first, second

    def one_of(self, profiles):
        choice = cp.Variable(len(profiles), boolean=True)
        self.require(cp.sum(choice) == 1)
        return np.array(profiles).T @ choice

    def solve(self, gap):
        """The best total of each tier, and the cost."""
        cost = sum(self.terms["cost"])
        tiers = {name: sum(self.terms[name]) for name in TIERS if self.terms[name]}
        best = dict.fromkeys(TIERS, 0.0)
        cheapest = self._minimise(cost, [total <= 0 for total in tiers.values()], gap)
        if cheapest is None:
            held = []
            for name, total in tiers.items():
                best[name] = self._minimise_holding(total, held, gap)
                held.append((total, best[name]))
            cheapest = self._minimise_holding(cost, held, gap)
        return best | {"cost": cheapest}

    def _minimise_holding(self, objective, held, gap):
        for room in ROOMS:
            lowest = self._minimise(objective, [total <= best + room for total, best in held], gap)
            if lowest is not None:
                return lowest
        raise RuntimeError(f"no solution after holding {len(held)} tiers")

    def _minimise(self, objective, held, gap):
        problem = cp.Problem(cp.Minimize(objective), self.rules + held)
        problem.solve(solver=cp.HIGHS, threads=1, mip_rel_gap=gap, mip_abs_gap=0.1 * gap)
        return float(problem.value) if problem.status == cp.OPTIMAL else None


def before(values, first):
    """Each period's previous value."""
    return cp.hstack([np.array([float(first)]), values[:-1]]) if values.size > 1 else np.array([float(first)])
