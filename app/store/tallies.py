"""Running totals for the metrics. They are kept here so that every machine adds to them and no restart resets them."""

from collections.abc import Mapping

from sqlalchemy import Column, Connection, Double, Table, Text, select

from app.store.columns import metadata, organisation_column
from app.store.database import upsert

tallies = Table(
    "tallies",
    metadata,
    organisation_column(primary_key=True),
    Column("name", Text, primary_key=True),
    Column("total", Double, nullable=False),
)


def add(connection: Connection, organisation_id: int, amounts: Mapping[str, float]) -> None:
    """Do this last in a transaction, as other workers wait for these rows. Their fixed order avoids a deadlock."""
    insert = upsert(connection, tallies)
    summed = {"total": tallies.c.total + insert.excluded.total}
    rows = [{"organisation_id": organisation_id, "name": name, "total": amounts[name]} for name in sorted(amounts)]
    connection.execute(insert.on_conflict_do_update(index_elements=["organisation_id", "name"], set_=summed), rows)


def totals(connection: Connection, organisation_id: int) -> dict[str, float]:
    query = select(tallies.c.name, tallies.c.total).filter_by(organisation_id=organisation_id)
    return dict(connection.execute(query).all())
