"""Planning stored sites, and reading their plans."""

from collections.abc import Collection
from datetime import datetime
from typing import Literal

from sqlalchemy import Connection

from app.control.known import Known
from app.control.scenario import prepare
from app.control.setpoints import timetable_of
from app.domain.access import Caller
from app.domain.errors import InputError
from app.domain.jobs import Job
from app.domain.steps import moment
from app.domain.stored.plan import PlanRecord, PlanRequest, StoredPlan
from app.domain.stored.site import StoredSite
from app.services.errors import NotFoundError
from app.services.jobs.kinds import Attempt, Commit
from app.services.jobs.queueing import submit_job
from app.services.runtime import Runtime
from app.services.sites import require_site
from app.services.solve import require_within_limits
from app.store import plans
from app.store.inputs import load_inputs
from app.store.paging import Page, PageRequest
from app.store.plans import PackedPlan


def request_plan(runtime: Runtime, caller: Caller, site_id: str, request: PlanRequest, key: str | None) -> Job:
    request.span(runtime.clock())  # A bad end is refused now, not by the job.
    with runtime.database.read() as connection:
        require_site(connection, caller, site_id)
    payload = request.model_dump(mode="json", exclude_defaults=True)
    return submit_job(runtime, caller, "plan", payload, site_id=site_id, idempotency_key=key)


def run_plan_job(runtime: Runtime, attempt: Attempt) -> Commit:
    job, site_id = attempt.job, attempt.job.site_id or ""
    made = make_plans(runtime, job, [site_id], PlanRequest.parse(attempt.payload)).get(site_id)
    if not isinstance(made, PackedPlan):
        raise made or NotFoundError.of("site", site_id)

    def commit(connection: Connection) -> PlanRecord:
        if not plans.add(connection, job.organisation_id, [made]):
            raise NotFoundError.of("site", site_id)
        return made.record

    return commit


def make_plans(
    runtime: Runtime, job: Job, site_ids: Collection[str], request: PlanRequest
) -> dict[str, PackedPlan | InputError]:
    """Each site's plan, or why it has none. Nothing is written."""
    now = runtime.clock()
    start, end = request.span(now)
    with runtime.database.read() as connection:
        inputs = load_inputs(connection, job.organisation_id, site_ids, now.timestamp(), start, end)
    made: dict[str, PackedPlan | InputError] = {}
    for index, (site, known) in enumerate(inputs):
        live = request.is_live(job.created_at, site.loop.period_minutes)
        try:
            # Job ids sort by age, so however late this job ends, the plan of a newer one stays in force.
            made[site.id] = _plan_site(runtime, f"{job.id}{index:04x}", live, site, known, start, end)
        except InputError as error:
            made[site.id] = error
    return made


def get_document(runtime: Runtime, caller: Caller, plan_id: str, part: Literal["plan", "scenario"]) -> bytes:
    with runtime.database.read() as connection:
        if (document := plans.document(connection, caller.organisation_id, plan_id, part)) is None:
            raise NotFoundError.of("plan", plan_id)
    return document


def list_plans(runtime: Runtime, caller: Caller, site_id: str, page: PageRequest) -> Page[PlanRecord]:
    with runtime.database.read() as connection:
        require_site(connection, caller, site_id)
        return plans.list_plans(connection, caller.organisation_id, site_id, page)


def _plan_site(
    runtime: Runtime, plan_id: str, live: bool, site: StoredSite, known: Known, start: float, end: float | None
) -> PackedPlan:
    from app.planning.planner import plan

    prepared = prepare(site, known, start, end)
    require_within_limits(runtime.settings, prepared.scenario)
    result = plan(prepared.scenario)
    timetable = timetable_of(plan_id, live, site, prepared.scenario, result)
    record: dict[str, str | bool | datetime] = {"id": plan_id, "site": site.id, "live": live}
    record |= {"made_at": moment(known.made_at), "end": moment(timetable["edges"][-1])}
    stored = StoredPlan.model_validate(dict(result) | record | {"warnings": prepared.warnings + result.warnings})
    return PackedPlan.of(stored, prepared.scenario, timetable)
