"""A site that no request ties to others."""

from app.domain.horizon import Horizon
from app.domain.site import Site
from app.planning.model.site import add_site
from app.planning.outcome import Outcome, require_sound, why_rules
from app.planning.replay import replay_site
from app.planning.rules import follow_rules
from app.planning.solver.programme import Programme
from app.planning.solver.progress import Gap
from app.planning.solver.tiers import solve


def plan_alone(site: Site, horizon: Horizon, gap: Gap, deadline: float) -> Outcome:
    if site.strategy.kind == "rules":
        return Outcome(require_sound(replay_site(site, horizon, follow_rules(site, horizon), "feasible")))
    programme, faults = Programme(), []
    model = add_site(programme, site, horizon)
    if (solution := solve(programme, gap, deadline)) is not None:
        dispatch = model.dispatch(solution.values)
        replay = replay_site(site, horizon, dispatch, "optimal" if solution.proved else "feasible")
        if not (faults := replay.faults):
            return Outcome(replay, solution.excess_cost)
    warning = f"Site {site.id!r} is planned by rules: {why_rules(faults, deadline)}."
    return Outcome(require_sound(replay_site(site, horizon, follow_rules(site, horizon), "fallback")), None, warning)
