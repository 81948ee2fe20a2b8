"""The whole schema, and its migrations."""

from app.store import (
    access,
    audit,
    duties,
    failures,
    forecasts,
    jobs,
    news,
    plans,
    readings,
    rollups,
    series,
    sessions,
    sites,
    tallies,
    turns,
)
from app.store.columns import metadata
from app.store.migrating import migrate, require_current

# Importing a topic puts its tables in `metadata`.
__all__ = [
    "access",
    "audit",
    "duties",
    "failures",
    "forecasts",
    "jobs",
    "metadata",
    "migrate",
    "news",
    "plans",
    "readings",
    "require_current",
    "rollups",
    "series",
    "sessions",
    "sites",
    "tallies",
    "turns",
]
