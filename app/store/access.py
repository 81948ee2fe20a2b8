"""Organisations and their keys."""

from datetime import datetime

from sqlalchemy import Column, Connection, Index, Integer, Table, Text, bindparam, func, select

from app.domain.access import Caller, Key, Role
from app.store.columns import UtcTime, metadata, organisation_column
from app.store.database import upsert
from app.store.paging import Page, PageRequest, fetch_page

organisations = Table(
    "organisations",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("name", Text, nullable=False, unique=True),
)

keys = Table(
    "keys",
    metadata,
    Column("id", Text, primary_key=True),
    organisation_column(),
    Column("digest", Text, nullable=False, unique=True),
    Column("role", Text, nullable=False),
    Column("site_id", Text),
    Column("dso", Text),
    Column("name", Text),
    Column("created_at", UtcTime, nullable=False),
    Column("revoked_at", UtcTime),
    Index(None, "organisation_id", "id"),
)

_SHOWN = [keys.c[name] for name in Key.model_fields]
_BY_DIGEST = select(keys.c.organisation_id, keys.c.role, keys.c.id, keys.c.site_id, keys.c.dso).where(
    keys.c.digest == bindparam("digest"), keys.c.revoked_at.is_(None)
)


def ensure_organisation(connection: Connection, name: str) -> int:
    """Its id. Its row stays locked until the transaction ends."""
    insert = upsert(connection, organisations).values(name=name)
    insert = insert.on_conflict_do_update(index_elements=["name"], set_={"name": name})
    return int(connection.execute(insert.returning(organisations.c.id)).scalar_one())


def organisation_ids(connection: Connection) -> dict[str, int]:
    return {row.name: row.id for row in connection.execute(select(organisations).order_by(organisations.c.name))}


def add_key(connection: Connection, organisation_id: int, key: Key, digest: str) -> None:
    connection.execute(keys.insert().values(organisation_id=organisation_id, digest=digest, **key.model_dump()))


def any_key_exists(connection: Connection) -> bool:
    return connection.execute(select(keys.c.id).limit(1)).first() is not None


def find_caller(connection: Connection, digest: str) -> Caller | None:
    row = connection.execute(_BY_DIGEST, {"digest": digest}).first()
    return Caller(row.organisation_id, Role(row.role), row.id, row.site_id, row.dso) if row else None


def list_keys(connection: Connection, organisation_id: int, page: PageRequest) -> Page[Key]:
    query = select(*_SHOWN).where(keys.c.organisation_id == organisation_id)
    return fetch_page(connection, query, keys.c.id, page, Key)


def revoke_key(connection: Connection, organisation_id: int, key_id: str, now: datetime) -> bool:
    update = keys.update().where(keys.c.organisation_id == organisation_id, keys.c.id == key_id)
    first_revoked = func.coalesce(keys.c.revoked_at, bindparam("now", now, UtcTime))
    return connection.execute(update.values(revoked_at=first_revoked)).rowcount == 1
