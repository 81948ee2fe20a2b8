"""Whether the service can do its work."""

from sqlalchemy import literal, select
from sqlalchemy.exc import SQLAlchemyError

from app.domain.jobs import Queue
from app.services.runtime import Runtime


def unreachable_parts(runtime: Runtime) -> list[str]:
    parts = []
    try:
        with runtime.database.read() as connection:
            connection.execute(select(literal(1)))
    except SQLAlchemyError:
        parts.append("database")
    try:
        runtime.signal.backlog(Queue.CONTROL)
    except ConnectionError:
        parts.append("broker")
    return parts
