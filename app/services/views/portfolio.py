"""An organisation's sites at a glance: what needs attention, and what the plans in force save."""

from collections import Counter
from dataclasses import dataclass
from enum import StrEnum

from app.domain.access import Caller
from app.services.runtime import Runtime
from app.store.portfolio import SiteRow, site_rows

PAGE_SIZE = 50


class Condition(StrEnum):
    """The most pressing first."""

    UNPLANNED = "unplanned"
    FAILING = "failing"
    FALLBACK = "fallback"
    VIOLATIONS = "violations"
    WARNINGS = "warnings"
    PLANNED = "planned"
    PAUSED = "paused"


TROUBLES = (Condition.UNPLANNED, Condition.FAILING, Condition.FALLBACK, Condition.VIOLATIONS)


@dataclass
class Total:
    sites: int = 0
    cost: float = 0
    baseline_cost: float = 0


@dataclass(frozen=True)
class Portfolio:
    counts: dict[Condition, int]
    """Of all sites, whatever was searched for, as are `totals`."""
    totals: dict[str, Total]
    """Of the plans in force, by currency."""
    matches: int
    page: int
    pages: int
    sites: list[tuple[Condition, SiteRow]]


def get_portfolio(runtime: Runtime, caller: Caller, search: str, only: Condition | None, page: int) -> Portfolio:
    """A page beyond the last gives the last, as the list may shrink while someone looks at it."""
    with runtime.database.read() as connection:
        rated = [(condition_of(row), row) for row in site_rows(connection, caller.organisation_id, runtime.clock())]
    counts = Counter(condition for condition, _ in rated)
    totals: dict[str, Total] = {}
    for row in (row for _, row in rated if row.status):
        total = totals.setdefault(row.currency, Total())
        total.sites += 1
        total.cost += row.cost
        total.baseline_cost += row.baseline_cost

    words, ranks = search.casefold().split(), {condition: rank for rank, condition in enumerate(Condition)}
    found = [(condition, row) for condition, row in rated if only in (None, condition) and _mentions(row, words)]
    found.sort(key=lambda each: (ranks[each[0]], (each[1].name or each[1].id).casefold(), each[1].id))
    pages = max(1, -(-len(found) // PAGE_SIZE))
    page = min(page, pages)
    return Portfolio(
        {condition: counts[condition] for condition in Condition if counts[condition]},
        dict(sorted(totals.items())),
        len(found),
        page,
        pages,
        found[(page - 1) * PAGE_SIZE : page * PAGE_SIZE],
    )


def condition_of(row: SiteRow) -> Condition:
    if row.enabled and row.failing:
        return Condition.FAILING
    if row.status is None:
        return Condition.UNPLANNED if row.enabled else Condition.PAUSED
    if row.status == "fallback":
        return Condition.FALLBACK
    if row.violations or row.status == "degraded":
        return Condition.VIOLATIONS
    return Condition.WARNINGS if row.warnings else Condition.PLANNED


def _mentions(row: SiteRow, words: list[str]) -> bool:
    return not words or all(word in f"{row.id} {row.name or ''}".casefold() for word in words)
