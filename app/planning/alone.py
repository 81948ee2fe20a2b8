"""A site that no request ties to others."""

from app.domain.horizon import Horizon
from app.domain.plan import Status
from app.domain.site import Site
from app.domain.strategy import FOR_ONE_BATTERY
from app.planning.model.site import add_site
from app.planning.outcome import Outcome, require_sound, why_rules
from app.planning.replay import replay_site
from app.planning.rules import follow_rules
from app.planning.solver.programme import Programme
from app.planning.solver.progress import Gap
from app.planning.solver.tiers import solve
from app.planning.stochastic.battery import plan_battery
from app.planning.stochastic.paths import add_paths


def plan_alone(site: Site, horizon: Horizon, gap: Gap, deadline: float) -> Outcome:
    if site.strategy.kind == "rules":
        return Outcome(require_sound(replay_site(site, horizon, follow_rules(site, horizon), "feasible")))
    if site.strategy.kind in FOR_ONE_BATTERY:
        replay = plan_battery(site, horizon, deadline)
        outcome = Outcome(replay) if replay else None
    else:
        outcome = _solved(site, horizon, gap, deadline)
    if outcome and not outcome.replay.faults:
        return outcome
    warning = f"Site {site.id!r} is planned by rules: {why_rules(outcome.replay.faults if outcome else [], deadline)}."
    return Outcome(require_sound(replay_site(site, horizon, follow_rules(site, horizon), "fallback")), None, warning)


def _solved(site: Site, horizon: Horizon, gap: Gap, deadline: float) -> Outcome | None:
    programme, hedges = Programme(), site.strategy.kind == "scenarios"
    model = (add_paths if hedges else add_site)(programme, site, horizon)
    if (solution := solve(programme, gap, deadline)) is None:
        return None
    # A hedged plan is not the cheapest for the forecast, on which it is costed, so it has no gap.
    status: Status = "optimal" if solution.proved and not hedges else "feasible"
    replay = replay_site(site, horizon, model.dispatch(solution.values), status)
    return Outcome(replay, None if hedges else solution.excess_cost)
