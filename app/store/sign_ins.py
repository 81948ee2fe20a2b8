"""Who is signed in to the dashboard. Only a token's digest is kept."""

from datetime import datetime
from typing import Literal

from sqlalchemy import Column, Connection, ForeignKey, Index, Table, Text, select

from app.domain.access import Caller, Role
from app.store.access import keys
from app.store.columns import UtcTime, metadata

Kind = Literal["cookie", "ticket"]

sign_ins = Table(
    "sign_ins",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("key_id", Text, ForeignKey("keys.id"), nullable=False),
    Column("expires_at", UtcTime, nullable=False),
    Index(None, "expires_at"),
)


def add(connection: Connection, kind: Kind, digest: str, caller: Caller, expires_at: datetime) -> None:
    connection.execute(sign_ins.insert().values(kind=kind, digest=digest, key_id=caller.key_id, expires_at=expires_at))


def find_caller(connection: Connection, kind: Kind, digest: str, now: datetime) -> Caller | None:
    own = sign_ins.c
    query = select(keys).join(sign_ins).where(own.digest == digest, own.kind == kind, own.expires_at > now)
    row = connection.execute(query.where(keys.c.revoked_at.is_(None))).first()
    return Caller(row.organisation_id, Role(row.role), row.id, row.site_id, row.dso) if row else None


def delete(connection: Connection, digest: str) -> None:
    connection.execute(sign_ins.delete().filter_by(digest=digest))


def delete_expired(connection: Connection, now: datetime) -> None:
    connection.execute(sign_ins.delete().where(sign_ins.c.expires_at <= now))
