"""Making and storing the plans of stored sites, for a request and for the control loop alike."""

from collections.abc import Collection, Sequence
from datetime import datetime

from sqlalchemy import Connection
from sqlalchemy.exc import InterfaceError, OperationalError

from app.control.known import Known
from app.control.scenario import prepare
from app.control.setpoints import timetable_of
from app.domain.jobs import Job
from app.domain.steps import moment
from app.domain.stored.plan import PlanRequest, StoredPlan
from app.domain.stored.site import StoredSite
from app.services.loop.claims import lead_s
from app.services.runtime import Runtime
from app.services.solve import require_within_limits
from app.store import plans
from app.store.inputs import load_inputs
from app.store.plans import PackedPlan


def make_plans(
    runtime: Runtime, job: Job, site_ids: Collection[str], request: PlanRequest
) -> dict[str, PackedPlan | Exception]:
    """Each site's plan, or why it has none. A deleted site is left out. Nothing is written."""
    now = runtime.clock()
    start, end = request.span(now)
    made: dict[str, PackedPlan | Exception] = {}

    def load(names: Collection[str]) -> list[tuple[StoredSite, Known]]:
        try:
            with runtime.database.read() as connection:
                return load_inputs(connection, job.organisation_id, names, now.timestamp(), start, end)
        except (OperationalError, InterfaceError):
            raise  # no site's fault: the job runs again
        except Exception as error:
            if len(names) > 1:
                return [each for name in names for each in load([name])]
            made.update(dict.fromkeys(names, error))
            return []

    for index, (site, known) in enumerate(load(site_ids)):
        live = request.is_live(job.created_at, site.loop.period_minutes)
        try:
            # Job ids sort by age, so however late this job ends, the plan of a newer one stays in force.
            made[site.id] = _plan_site(runtime, f"{job.id}{index:04x}", live, site, known, start, end)
        except Exception as error:
            made[site.id] = error
    return made


def store_plans(connection: Connection, runtime: Runtime, organisation_id: int, made: Sequence[PackedPlan]) -> set[str]:
    """Returns the ids of the sites whose plans were stored."""
    return plans.add(connection, organisation_id, made)


def _plan_site(
    runtime: Runtime, plan_id: str, live: bool, site: StoredSite, known: Known, start: float, end: float | None
) -> PackedPlan:
    from app.control.step import take_step

    prepared = prepare(site, known, start, end)
    require_within_limits(runtime.settings, prepared.scenario)
    step = take_step(prepared)
    lead = lead_s(runtime.settings, site.loop.period_minutes)
    timetable = timetable_of(plan_id, live, site, step.scenario, step.plan, lead)
    record: dict[str, str | bool | datetime] = {"id": plan_id, "site": site.id, "live": live}
    record |= {"made_at": moment(known.made_at), "end": moment(timetable["edges"][-1])}
    stored = StoredPlan.model_validate(dict(step.plan) | record)
    return PackedPlan.of(stored, step.scenario, timetable, step.memory if live else None)
