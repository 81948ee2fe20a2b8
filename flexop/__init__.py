"""The supported Python interface. The other packages of this distribution are internal."""

from app.domain.errors import InputError
from app.domain.plan import Plan
from app.domain.scenario import Scenario
from app.planning.planner import plan

__all__ = ["InputError", "Plan", "Scenario", "plan"]
