"""One step of the control loop. The live service and backtests both take it."""

from dataclasses import dataclass

from app.control.scenario import Prepared
from app.control.state.memory import Memory, remember
from app.domain.plan import Plan
from app.domain.scenario import Scenario
from app.planning.planner import plan


@dataclass(frozen=True)
class Step:
    scenario: Scenario
    plan: Plan
    memory: Memory
    """For `Known.memory` of the next step, if this plan is in force when that begins."""


def take_step(prepared: Prepared) -> Step:
    made = plan(prepared.scenario)
    made.warnings = prepared.warnings + made.warnings
    return Step(prepared.scenario, made, remember(prepared.past, prepared.scenario, made))
