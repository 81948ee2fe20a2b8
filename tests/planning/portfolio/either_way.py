"""Plans a portfolio whole or priced apart, whatever its size."""

import pytest

from app.domain.scenario import Scenario
from app.planning.planner import plan_with
from app.planning.portfolio import together
from app.planning.portfolio.crew import Crew


def planned(scenario, most_whole, crew=None):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(together, "MOST_SOLVED_WHOLE", most_whole)
        result = plan_with(Scenario.parse(scenario), crew or Crew())
    assert result.status != "fallback"
    return result
