"""The whole schema, and its migrations."""

from importlib.resources import files

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import func, select

from app.domain.errors import InputError
from app.store import access, audit, duties, failures, forecasts, jobs, news, plans, readings, rollups, series, sessions, sites, tallies, turns
from app.store.columns import metadata
from app.store.database import Database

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
    "turns",
    "tallies",
]

_SCRIPTS = str(files("migrations"))
_MIGRATION_LOCK = int.from_bytes(b"flexop")


def migrate(database: Database) -> None:
    """Bring the schema up to date: wholly or not at all, and one process at a time."""
    if _is_current(database):
        return
    with database.write() as connection:
        if not database.is_sqlite:
            connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", _SCRIPTS.replace("%", "%%"))
        command.upgrade(config, "head")


def require_current(database: Database) -> None:
    if not _is_current(database):
        raise InputError.at("", f"the schema of {database} is out of date; run `flexop migrate` first")


def _is_current(database: Database) -> bool:
    with database.read() as connection:
        revision = MigrationContext.configure(connection).get_current_revision()
    scripts = ScriptDirectory(_SCRIPTS)
    if revision not in {None, *(script.revision for script in scripts.walk_revisions())}:
        raise InputError.at("", f"{database} has schema {revision}, from a newer flexop; upgrade this installation")
    return revision == scripts.get_current_head()
