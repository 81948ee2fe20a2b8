"""Bringing the schema up to date. Checking it needs neither Alembic nor the tables, which are slow to import."""

from functools import cache
from importlib.resources import files

from sqlalchemy import column, func, inspect, select, table

from app.domain.errors import InputError
from app.store.database import Database

_MIGRATION_LOCK = int.from_bytes(b"flexop")
_VERSION = table("alembic_version", column("version_num"))


def migrate(database: Database) -> None:
    """Wholly or not at all, and one process at a time."""
    if _is_current(database):
        return
    from alembic import command
    from alembic.config import Config

    with database.write() as connection:
        if not database.is_sqlite:
            connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
        command.upgrade(config, "head")


def require_current(database: Database) -> None:
    if not _is_current(database):
        raise InputError.at("", f"the schema of {database} is out of date; run `flexop migrate` first")


def _is_current(database: Database) -> bool:
    with database.read() as connection:
        revision = connection.scalar(select(_VERSION)) if inspect(connection).has_table(_VERSION.name) else None
    if revision is not None and revision not in _revisions():
        raise InputError.at("", f"{database} has schema {revision}, from a newer flexop; upgrade this installation")
    return revision == max(_revisions())


@cache
def _revisions() -> set[str]:
    """Each script's name starts with its revision."""
    scripts = (files("migrations") / "versions").iterdir()
    return {script.name.partition("_")[0] for script in scripts if script.name[0].isdigit()}
