"""Telling a database that cannot be used for now from a fault in the code."""

from sqlalchemy import exc

from app.store.database import cause_of, is_outage

DATABASE_ERRORS = (exc.DBAPIError, exc.TimeoutError)


def database_trouble(error: BaseException) -> str | None:
    """The cause in one line, if the database is away, too busy, or out of room."""
    return cause_of(error) if is_outage(error) or isinstance(error, exc.OperationalError) else None
