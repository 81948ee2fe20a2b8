"""Making the plans of stored sites, for a request and for the control loop alike."""

from collections.abc import Collection
from datetime import datetime, timedelta
from time import perf_counter

from sqlalchemy.exc import InterfaceError, OperationalError

from app.control.known import Known
from app.control.scenario import prepare
from app.control.setpoints import timetable_of
from app.domain.steps import moment
from app.domain.stored.plan import PlanRequest, StoredPlan
from app.domain.stored.site import StoredSite
from app.services.jobs.kinds import Attempt
from app.services.logs import logging_about
from app.services.loop.claims import lead_s
from app.services.runtime import Runtime
from app.services.solve import require_within_limits
from app.store.inputs import load_inputs
from app.store.plans import PackedPlan

LONGEST_BATCH = timedelta(seconds=10)


def make_plans(
    runtime: Runtime, attempt: Attempt, site_ids: Collection[str], request: PlanRequest
) -> dict[str, PackedPlan | Exception]:
    """Each site's plan, or why it has none. Nothing is written.

    It leaves out deleted sites, and those not reached in `LONGEST_BATCH`, so that slow sites hold no worker for long.
    """
    job, now = attempt.job, runtime.clock()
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
        attempt.report(index / len(site_ids))
        began = perf_counter()
        try:
            with logging_about(site_id=site.id):
                # Job ids sort by age, so however late this job ends, the plan of a newer one stays in force.
                made[site.id] = packed = _plan_site(runtime, f"{job.id}{index:04x}", live, site, known, start, end)
            attempt.tally.count_plan(packed.record.status, perf_counter() - began)
        except Exception as error:
            made[site.id] = error
        if runtime.clock() - now > LONGEST_BATCH:
            break
    return made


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
