"""Planning a scenario that the caller supplies whole."""

from app.domain.access import Caller
from app.domain.errors import InputError
from app.domain.jobs import Job
from app.domain.plan import Plan
from app.domain.scenario import Scenario
from app.planning.planner import plan, plan_with
from app.planning.size import require_plannable
from app.services.crew import crew_for
from app.services.jobs.kinds import Attempt, Commit
from app.services.jobs.queueing import submit_job
from app.services.runtime import Runtime
from app.services.settings import Settings


def solve(runtime: Runtime, caller: Caller, document: object, idempotency_key: str | None) -> Plan | Job:
    """A small scenario is planned at once, and nothing is stored. A large one becomes a job."""
    settings, scenario = runtime.settings, Scenario.parse(document)
    require_within_limits(settings, scenario)
    require_plannable(scenario)  # Now, and not in a job that fails later.
    if _size(scenario) <= settings.direct_resource_periods and scenario.time_limit_s <= settings.direct_time_limit_s:
        return plan(scenario)
    return submit_job(runtime, caller, "solve", document, idempotency_key=idempotency_key)


def run_solve_job(runtime: Runtime, attempt: Attempt) -> Commit:
    result = plan_with(Scenario.parse(attempt.payload), crew_for(runtime, attempt))
    return lambda _: result


def require_within_limits(settings: Settings, scenario: Scenario) -> None:
    resources = sum(len(site.resources) for site in scenario.sites)
    for field, amount, unit, setting in (
        ("periods", scenario.periods, "periods", "max_periods"),
        ("sites", resources, "resources", "max_resources"),
        ("sites", _size(scenario), "resource-periods", "max_resource_periods"),
        ("time_limit_s", scenario.time_limit_s, "seconds", "max_time_limit_s"),
    ):
        if amount > (most := getattr(settings, setting)):
            mend = f"ask for less, or raise FLEXOP_{setting.upper()}"
            raise InputError.at(field, f"{amount:.10g} {unit} is over this server's limit of {most:.10g}; {mend}")


def _size(scenario: Scenario) -> int:
    """Resources and groups times periods. An empty site still has its grid connection."""
    return scenario.periods * sum(max(1, len(site.resources) + len(site.groups)) for site in scenario.sites)
