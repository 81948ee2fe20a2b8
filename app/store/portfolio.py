"""One light row for each site, read from columns alone so that thousands are quick."""

from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, and_, func, select

from app.store.failures import failures
from app.store.plans import plans
from app.store.sites import sites


class SiteRow(NamedTuple):
    id: str
    name: str | None
    currency: str
    enabled: bool
    failing: bool
    """The loop's last attempt gave no plan."""
    status: str | None
    """Of the plan in force, as is all that follows. None without one."""
    end: datetime | None
    cost: float
    baseline_cost: float
    violations: int
    warnings: int


def site_rows(connection: Connection, organisation_id: int, now: datetime) -> list[SiteRow]:
    each = plans.alias().c
    live = select(each.id).where(each.organisation_id == organisation_id, each.site_id == sites.c.id, each.live)
    newest = live.order_by(each.id.desc()).limit(1).correlate(sites)
    in_force = and_(plans.c.id == newest.where(each.start <= now).scalar_subquery(), plans.c.end > now)
    # A plan's id begins with its job's.
    failing = and_(failures.c.job_id.is_not(None), func.coalesce(newest.scalar_subquery(), "") < failures.c.job_id)
    figures = (func.coalesce(plans.c[name], 0) for name in ("cost", "baseline_cost", "violations", "warnings"))
    query = select(sites.c.id, sites.c.name, sites.c.currency, sites.c.enabled, failing, plans.c.status, plans.c.end)
    query = query.add_columns(*figures).select_from(sites.outerjoin(failures).outerjoin(plans, in_force))
    return [SiteRow(*row) for row in connection.execute(query.where(sites.c.organisation_id == organisation_id))]
