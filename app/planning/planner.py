"""Scenario in, replayed plan out."""

import logging
from dataclasses import dataclass
from time import monotonic

from app.domain.horizon import Horizon
from app.domain.plan import Plan, Status
from app.domain.resources import Ev
from app.domain.scenario import Scenario
from app.domain.site import Site
from app.planning.model.site import add_site
from app.planning.replay import SiteReplay, replay_site
from app.planning.rules import follow_rules
from app.planning.solver.programme import Programme
from app.planning.solver.progress import Gap
from app.planning.solver.tiers import solve

log = logging.getLogger(__name__)

SMALLEST_COST = 0.1
"""A gap is relative to the cost, or to this where the cost is nearer to zero."""
_WORST_FIRST: tuple[Status, ...] = ("fallback", "degraded", "feasible", "optimal")


class UnsoundPlanError(RuntimeError):
    """Even the rules gave a plan that breaks a device's limits. It is a bug, and no plan is sent."""


@dataclass(frozen=True)
class _Outcome:
    replay: SiteReplay
    excess_cost: float | None = None
    warning: str | None = None


def plan(scenario: Scenario) -> Plan:
    """The cheapest plan, after giving way as little as possible. Every valid scenario gets one."""
    horizon, deadline = scenario.horizon(), monotonic() + scenario.time_limit_s
    gap, outcomes = Gap(scenario.gap, max(scenario.absolute_gap, scenario.gap * SMALLEST_COST)), []
    for done, site in enumerate(scenario.sites):
        # A hard site may take more than its even share, since most need far less.
        share = min(1, 4 / (len(scenario.sites) - done + 3))
        outcomes.append(_plan_site(site, horizon, gap, monotonic() + share * (deadline - monotonic())))
    _close_joint_gap(scenario, horizon, outcomes, deadline)
    return _assemble(scenario, horizon, outcomes)


def _plan_site(site: Site, horizon: Horizon, gap: Gap, deadline: float) -> _Outcome:
    if site.strategy.kind == "rules":
        return _Outcome(_by_rules(site, horizon, "feasible"))
    programme = Programme()
    model = add_site(programme, site, horizon)
    if (solution := solve(programme, gap, deadline)) is None:
        reason = "the solver found no plan within the time limit" if monotonic() >= deadline else "the solver failed"
    else:
        replay = replay_site(
            site, horizon, model.dispatch(solution.values), "optimal" if solution.proved else "feasible"
        )
        if not replay.faults:
            return _Outcome(replay, solution.excess_cost)
        reason = f"the solver's plan failed its replay ({replay.faults[0]})"
        log.error("site %r: %s", site.id, reason)
    return _Outcome(_by_rules(site, horizon, "fallback"), warning=f"Site {site.id!r} is planned by rules: {reason}.")


def _by_rules(site: Site, horizon: Horizon, status: Status) -> SiteReplay:
    replay = replay_site(site, horizon, follow_rules(site, horizon), status)
    if replay.faults:
        raise UnsoundPlanError(f"site {site.id!r}: {'; '.join(replay.faults)}")
    return replay


def _close_joint_gap(scenario: Scenario, horizon: Horizon, outcomes: list[_Outcome], deadline: float) -> None:
    """Where one site's income cancels another's cost, gaps that are small for each are too large for the sum."""
    if len(outcomes) == 1 or not _is_too_wide(_gap(outcomes), scenario):
        return
    costs = [outcome.replay.plan.cost for outcome in outcomes]
    finer = scenario.gap * max(abs(sum(costs)), SMALLEST_COST) / sum(max(abs(cost), SMALLEST_COST) for cost in costs)
    for index, (site, outcome) in enumerate(zip(scenario.sites, outcomes, strict=True)):
        if (_gap([outcome]) or 0) > finer and monotonic() < deadline:
            again = _plan_site(site, horizon, Gap(finer, finer * SMALLEST_COST), deadline)
            if again.excess_cost is not None and again.replay.plan.cost <= outcome.replay.plan.cost:
                outcomes[index] = again


def _is_too_wide(gap: float | None, scenario: Scenario) -> bool:
    return gap is not None and gap > scenario.gap + 1e-6 and not scenario.absolute_gap


def _gap(outcomes: list[_Outcome]) -> float | None:
    if any(outcome.excess_cost is None for outcome in outcomes):
        return None
    cost = sum(outcome.replay.plan.cost for outcome in outcomes)
    return round(sum(outcome.excess_cost or 0 for outcome in outcomes) / max(abs(cost), SMALLEST_COST), 7)


def _assemble(scenario: Scenario, horizon: Horizon, outcomes: list[_Outcome]) -> Plan:
    sites, gap = [outcome.replay.plan for outcome in outcomes], _gap(outcomes)
    status = min((site.status for site in sites), key=_WORST_FIRST.index)
    warnings = [text for site in scenario.sites for text in _assumptions(site, horizon)]
    if len(currencies := sorted({site.currency for site in sites})) > 1:
        warnings.append(f"The total cost adds up {' and '.join(currencies)}; use each site's own cost.")
    return Plan(
        status="feasible" if status == "optimal" and _is_too_wide(gap, scenario) else status,
        cost=round(sum(site.cost for site in sites), 6),
        baseline_cost=round(sum(site.baseline_cost for site in sites), 6),
        gap=gap,
        start=scenario.start,
        period_minutes=scenario.period_minutes,
        periods=scenario.periods,
        durations_minutes=scenario.durations_minutes,
        violations=[violation for outcome in outcomes for violation in outcome.replay.violations],
        warnings=warnings + [outcome.warning for outcome in outcomes if outcome.warning],
        sites=sites,
    )


def _assumptions(site: Site, horizon: Horizon) -> list[str]:
    """One sentence for each car that takes its charge point's defaults."""
    texts = []
    for ev in site.resources:
        if not isinstance(ev, Ev) or all(session.is_complete for session in ev.sessions):
            continue
        for stay in ev.stays(horizon):
            if not stay.session.is_complete:
                texts.append(
                    f"Site {site.id!r}, {ev.id!r}: session {stay.index} gives no departure or no need, so it is planned"
                    f" for {stay.energy_kwh:.1f} kWh by {horizon.at(stay.end):%Y-%m-%d %H:%M} UTC."
                )
    return texts
