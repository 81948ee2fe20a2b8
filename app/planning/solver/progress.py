"""How far the minimisation of one objective has come."""

from dataclasses import dataclass
from math import inf

from app.domain.horizon import Floats
from app.planning.solver.highs import Objective


@dataclass
class Progress:
    objective: Objective
    gap: float
    """The relative gap at which a solution counts as proved."""
    smallest_scale: float
    """Gaps are relative to the objective's value, or to this if that is smaller."""
    solution: Floats | None = None
    """The best so far that obeys every integer rule."""
    value: float = inf
    bound: float = -inf

    def offer(self, solution: Floats | None) -> None:
        if solution is not None and (value := self.objective.value(solution)) <= self.value:
            self.solution, self.value = solution, value

    def is_proved_by(self, bound: float) -> bool:
        allowed = max(self.gap, 1e-8) * max(abs(self.value), self.smallest_scale)
        return self.solution is not None and self.value - bound <= allowed

    @property
    def proved(self) -> bool:
        return self.is_proved_by(self.bound)
