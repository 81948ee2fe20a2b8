"""Rounding a relaxed solution, one warm solve at a time."""

from math import inf

import numpy as np

from app.domain.horizon import Flags, Floats, Ints
from app.planning.solver.choices import merge
from app.planning.solver.highs import Highs
from app.planning.solver.programme import Programme
from app.planning.solver.progress import Progress


class Diver:
    """Fixes choices by narrowing the programme's bounds, and widens them again before it returns."""

    def __init__(self, programme: Programme, relaxation: Highs) -> None:
        self._programme = programme
        self._relaxation = relaxation
        self._earlier_bounds: list[tuple[Ints, Floats, Floats]] = []
        self.choices, self.family = merge(programme.families)
        self.independent = np.array([family.independent for family in programme.families], dtype=bool)[self.family]
        self.ever_broken = np.zeros(len(self.family), dtype=bool)

    def dive(self, relaxed: Floats, progress: Progress, deadline: float) -> Floats | None:
        """Round broken choices until none is left, or neither way has a solution."""
        solution: Floats | None = relaxed
        try:
            while solution is not None and (broken := self.choices.broken(solution)).any():
                self.ever_broken |= broken
                solution = self._step(*self._next_to_round(solution, broken), progress, deadline)
            return solution
        finally:
            self._release()

    def polish(self, found: Floats, entries: Ints, progress: Progress, deadline: float) -> Floats | None:
        """Keep `found`'s choices at `entries` and solve again, which sheds a search's tolerances and settles ties."""
        to_off, to_on = self.choices.distances(found)
        try:
            self._fix(entries, (to_on < to_off)[entries])
            relaxed = self._relaxation.solve(deadline)
            return None if relaxed is None else self.dive(relaxed, progress, deadline)
        finally:
            self._release()

    def _next_to_round(self, solution: Floats, broken: Flags) -> tuple[Ints, Flags]:
        """Every broken independent choice, and of each other family the one nearest to on."""
        entries = np.flatnonzero(broken)
        to_off, to_on = (distance[entries] for distance in self.choices.distances(solution))
        order = np.argsort(to_on / (to_on + to_off), kind="stable")
        entries, on = entries[order], (to_on <= to_off)[order]
        chosen = self.independent[entries]
        chosen[np.unique(self.family[entries], return_index=True)[1]] = True
        return entries[chosen], on[chosen]

    def _step(self, entries: Ints, on: Flags, progress: Progress, deadline: float) -> Floats | None:
        """Fix the entries as proposed, or fewer of them. A single one that spoils the gap is tried both ways."""
        self._fix(entries, on)
        solution = self._relaxation.solve(deadline)
        value = inf if solution is None else progress.objective.value(solution)
        if solution is not None and (len(entries) > 1 or progress.within_gap(value)):
            return solution
        self._undo()
        if half := len(entries) // 2:
            return self._step(entries[:half], on[:half], progress, deadline)
        self._fix(entries, ~on)
        other = self._relaxation.solve(deadline)
        if solution is None or (other is not None and progress.objective.value(other) < value):
            return other
        self._undo()
        self._fix(entries, on)
        return solution

    def _fix(self, entries: Ints, on: Flags) -> None:
        zero, ranged, least, most = self.choices.at(entries)
        lower, upper = self._programme.lower, self._programme.upper
        columns = np.unique(np.where(on, ranged, zero))
        self._earlier_bounds.append((columns, lower[columns], upper[columns]))
        upper[zero[~on]] = 0
        np.maximum.at(lower, ranged[on], least[on])
        np.minimum.at(upper, ranged[on], most[on])
        self._relaxation.send_bounds(columns)

    def _undo(self) -> None:
        columns, lower, upper = self._earlier_bounds.pop()
        self._programme.lower[columns], self._programme.upper[columns] = lower, upper
        self._relaxation.send_bounds(columns)

    def _release(self) -> None:
        while self._earlier_bounds:
            self._undo()
