"""The schema of the first release. It imports nothing of `app`, whose tables will move on."""

from typing import Any

from alembic import op
from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Date,
    DateTime,
    Double,
    ForeignKeyConstraint,
    Index,
    Integer,
    LargeBinary,
    PrimaryKeyConstraint,
    Text,
    UniqueConstraint,
)
from sqlalchemy.schema import SchemaItem

revision = "0001_first_release"
down_revision = None

TIME = DateTime(timezone=True)


def upgrade() -> None:
    _create_access()
    _create_jobs()
    _create_series()
    _create_sites()
    _create_plans()
    _create_delivery()
    _create_congestion()
    _create_protocols()


def _create_access() -> None:
    op.create_table(
        "organisations", *_required(id=Integer, name=Text), PrimaryKeyConstraint("id"), UniqueConstraint("name")
    )
    op.create_table(
        "keys",
        *_required(id=Text, organisation_id=Integer, digest=Text, role=Text, created_at=TIME),
        *_optional(site_id=Text, dso=Text, name=Text, revoked_at=TIME),
        PrimaryKeyConstraint("id"),
        UniqueConstraint("digest"),
        _owned(),
        Index(None, "organisation_id", "id"),
    )
    op.create_table(
        "sign_ins",
        *_required(digest=Text, kind=Text, key_id=Text, expires_at=TIME),
        PrimaryKeyConstraint("digest"),
        ForeignKeyConstraint(["key_id"], ["keys.id"]),
        Index(None, "expires_at"),
    )
    op.create_table(
        "audit_log",
        *_required(id=Text, organisation_id=Integer, at=TIME, action=Text, subject=Text, details=JSON),
        *_optional(key_id=Text),
        PrimaryKeyConstraint("id"),
        _owned(),
        Index(None, "organisation_id", "id"),
    )


def _create_jobs() -> None:
    op.create_table(
        "jobs",
        *_required(id=Text, organisation_id=Integer, kind=Text, queue=Text, status=Text, attempt=Integer),
        *_required(progress=Double, due_at=TIME, created_at=TIME),
        *_optional(site_id=Text, started_at=TIME, finished_at=TIME, idempotency_key=Text, fingerprint=Text),
        *_optional(error=JSON),
        PrimaryKeyConstraint("id"),
        UniqueConstraint("organisation_id", "idempotency_key"),
        _owned(),
        Index(None, "organisation_id", "id"),
        Index(None, "status", "queue", "due_at"),
    )
    op.create_table(
        "job_documents",
        *_required(job_id=Text, payload=Text),
        *_optional(result=Text),
        PrimaryKeyConstraint("job_id"),
        ForeignKeyConstraint(["job_id"], ["jobs.id"], ondelete="CASCADE"),
    )
    op.create_table(
        "batches",
        *_required(crew_id=Text, number=Integer, job_id=Text, attempt=Integer, round=Integer, open=Boolean),
        *_required(scenario=LargeBinary),
        *_optional(asked_at=TIME, question=LargeBinary, answer=LargeBinary),
        PrimaryKeyConstraint("crew_id", "number"),
    )
    op.create_table("duties", *_required(name=Text, begun_at=TIME), PrimaryKeyConstraint("name"))
    op.create_table(
        "tallies",
        *_required(organisation_id=Integer, name=Text, total=Double),
        PrimaryKeyConstraint("organisation_id", "name"),
        _owned(),
    )


def _create_series() -> None:
    op.create_table(
        "series",
        *_required(number=Integer, organisation_id=Integer, id=Text, unit=Text, cumulative=Boolean),
        *_optional(name=Text, period_minutes=Double, expired_before=BigInteger),
        PrimaryKeyConstraint("number"),
        UniqueConstraint("organisation_id", "id"),
        _owned(),
    )
    op.create_table(
        "series_uses",
        *_required(organisation_id=Integer, kind=Text, user_id=Text, series_number=Integer),
        PrimaryKeyConstraint("organisation_id", "kind", "user_id", "series_number"),
        _owned(),
        ForeignKeyConstraint(["series_number"], ["series.number"]),
        Index(None, "series_number"),
    )
    op.create_table(
        "readings",
        *_required(series_number=Integer, time=BigInteger, seconds=Integer, value=Double),
        PrimaryKeyConstraint("series_number", "time"),
        ForeignKeyConstraint(["series_number"], ["series.number"], ondelete="CASCADE"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "forecasts",
        *_required(series_number=Integer, id=Text, issued_at=Double, start_s=BigInteger, end_s=BigInteger),
        *_required(step_s=Integer, has_gaps=Boolean, packed=LargeBinary, levels=JSON, packed_quantiles=LargeBinary),
        PrimaryKeyConstraint("series_number", "id"),
        ForeignKeyConstraint(["series_number"], ["series.number"], ondelete="CASCADE"),
        Index(None, "series_number", "end_s"),
    )
    op.create_table(
        "rollups",
        *_required(series_number=Integer, midnight=BigInteger, quarters=LargeBinary),
        PrimaryKeyConstraint("series_number", "midnight"),
        ForeignKeyConstraint(["series_number"], ["series.number"], ondelete="CASCADE"),
    )
    op.create_table(
        "rollup_marks",
        *_required(series_number=Integer, midnight=BigInteger, since=BigInteger),
        PrimaryKeyConstraint("series_number", "midnight"),
        ForeignKeyConstraint(["series_number"], ["series.number"], ondelete="CASCADE"),
        sqlite_with_rowid=False,
    )


def _create_sites() -> None:
    op.create_table(
        "tariffs",
        *_required(organisation_id=Integer, id=Text, document=Text),
        PrimaryKeyConstraint("organisation_id", "id"),
        _owned(),
    )
    op.create_table(
        "sites",
        *_required(organisation_id=Integer, id=Text, currency=Text, enabled=Boolean, fallback=Text, document=Text),
        *_optional(tariff_id=Text, name=Text),
        PrimaryKeyConstraint("organisation_id", "id"),
        _owned(),
        _refers_within_organisation("tariff_id", "tariffs"),
        Index(None, "organisation_id", "tariff_id"),
    )
    op.create_table(
        "former_terms",
        *_required(organisation_id=Integer, kind=Text, id=Text, until=TIME, document=Text),
        PrimaryKeyConstraint("organisation_id", "kind", "id", "until"),
        _owned(),
    )
    op.create_table(
        "prosumers",
        *_required(organisation_id=Integer, site_id=Text, id=Text, moved_in=TIME),
        *_optional(name=Text, moved_out=TIME),
        PrimaryKeyConstraint("organisation_id", "site_id", "id"),
        UniqueConstraint("organisation_id", "site_id", "moved_in"),
        _owned(),
        _refers_within_organisation("site_id", "sites", on_delete="CASCADE"),
    )
    op.create_table(
        "sessions",
        *_required(organisation_id=Integer, site_id=Text, resource_id=Text, id=Text, arrival=TIME, document=Text),
        *_optional(departure=TIME),
        PrimaryKeyConstraint("organisation_id", "site_id", "resource_id", "id"),
        UniqueConstraint("organisation_id", "site_id", "resource_id", "arrival"),
        _owned(),
        _refers_within_organisation("site_id", "sites", on_delete="CASCADE"),
        Index(None, "organisation_id", "site_id", "departure"),
    )
    op.create_table(
        "day_contracts",
        *_required(organisation_id=Integer, site_id=Text, day=Date, start=TIME, end=TIME),
        *_optional(bid=Text, cleared=Text),
        PrimaryKeyConstraint("organisation_id", "site_id", "day"),
        _owned(),
        _refers_within_organisation("site_id", "sites", on_delete="CASCADE"),
    )
    op.create_table(
        "reserve_calls",
        *_required(organisation_id=Integer, site_id=Text, id=Text, start=TIME, end=TIME, document=Text),
        PrimaryKeyConstraint("organisation_id", "site_id", "id"),
        _owned(),
        _refers_within_organisation("site_id", "sites", on_delete="CASCADE"),
        Index(None, "organisation_id", "site_id", "end"),
    )


def _create_plans() -> None:
    op.create_table(
        "plans",
        *_required(id=Text, organisation_id=Integer, site_id=Text, live=Boolean, made_at=TIME, start=TIME, end=TIME),
        *_required(status=Text, cost=Double, baseline_cost=Double, timetable=LargeBinary),
        *_optional(memory=LargeBinary),
        Column("violations", Integer, nullable=False, server_default="0"),
        Column("warnings", Integer, nullable=False, server_default="0"),
        PrimaryKeyConstraint("id"),
        _owned(),
        _refers_within_organisation("site_id", "sites", on_delete="CASCADE"),
        Index(None, "made_at"),
        Index(None, "organisation_id", "site_id", "id"),
    )
    op.create_table(
        "plan_documents",
        *_required(plan_id=Text, plan=LargeBinary, scenario=LargeBinary),
        PrimaryKeyConstraint("plan_id"),
        ForeignKeyConstraint(["plan_id"], ["plans.id"], ondelete="CASCADE"),
    )
    op.create_table(
        "plan_failures",
        *_required(organisation_id=Integer, site_id=Text, job_id=Text, at=TIME, error=JSON),
        PrimaryKeyConstraint("organisation_id", "site_id"),
        _owned(),
        _refers_within_organisation("site_id", "sites", on_delete="CASCADE"),
    )
    op.create_table(
        "turns",
        *_required(organisation_id=Integer, site_id=Text, next_period=TIME, due_at=TIME, urgency=Integer),
        *_required(alone=Boolean),
        *_optional(news_at=TIME, job_id=Text),
        PrimaryKeyConstraint("organisation_id", "site_id"),
        _owned(),
        _refers_within_organisation("site_id", "sites", on_delete="CASCADE"),
        Index(None, "due_at"),
        Index(None, "job_id"),
        Index(None, "news_at"),
    )
    op.create_table(
        "news",
        *_required(id=Text, organisation_id=Integer, kind=Text, subject=Text, at=TIME),
        PrimaryKeyConstraint("id"),
        _owned(),
        Index(None, "at"),
    )


def _create_delivery() -> None:
    op.create_table(
        "destinations",
        *_required(id=Text, organisation_id=Integer, url=Text, free_at=TIME, turn=Integer, failures=Integer),
        *_optional(username=Text, password=Text, ca_certificate=Text, signing_secret=Text, error=Text),
        PrimaryKeyConstraint("id"),
        _owned(),
    )
    op.create_table(
        "messages",
        *_required(id=Text, organisation_id=Integer, destination_id=Text, state=Text, attempts=Integer),
        *_required(created_at=TIME, expires_at=TIME, headers=JSON, topic=JSON, body=LargeBinary),
        *_optional(ordering_key=Text, error=Text, due_at=TIME, finished_at=TIME),
        PrimaryKeyConstraint("id"),
        ForeignKeyConstraint(["destination_id"], ["destinations.id"], ondelete="CASCADE"),
        _owned(),
        Index(None, "destination_id", "due_at"),
        Index(None, "destination_id", "ordering_key", "expires_at"),
        Index(None, "organisation_id", "id"),
        Index(None, "state", "expires_at"),
    )
    op.create_table(
        "subscriptions",
        *_required(id=Text, organisation_id=Integer, all_sites=Boolean, created_at=TIME),
        *_optional(name=Text),
        PrimaryKeyConstraint("id"),
        ForeignKeyConstraint(["id"], ["destinations.id"], ondelete="CASCADE"),
        _owned(),
        Index(None, "organisation_id", "id"),
    )
    op.create_table(
        "subscription_sites",
        *_required(subscription_id=Text, site_id=Text),
        PrimaryKeyConstraint("subscription_id", "site_id"),
        ForeignKeyConstraint(["subscription_id"], ["subscriptions.id"], ondelete="CASCADE"),
        Index(None, "site_id"),
    )
    op.create_table(
        "setpoint_changes",
        *_required(id=BigInteger().with_variant(Integer, "sqlite"), organisation_id=Integer, site_id=Text, at=TIME),
        PrimaryKeyConstraint("id"),
        _owned(),
        Index(None, "at", "site_id"),
    )


def _create_congestion() -> None:
    op.create_table(
        "zones",
        *_required(organisation_id=Integer, id=Text, currency=Text, document=Text),
        *_optional(parent_id=Text, dso=Text),
        PrimaryKeyConstraint("organisation_id", "id"),
        _owned(),
    )
    op.create_table(
        "zone_sites",
        *_required(organisation_id=Integer, site_id=Text, zone_id=Text),
        PrimaryKeyConstraint("organisation_id", "site_id"),
        _owned(),
        _refers_within_organisation("site_id", "sites", on_delete="CASCADE"),
        _refers_within_organisation("zone_id", "zones", on_delete="CASCADE"),
        Index(None, "organisation_id", "zone_id"),
    )
    op.create_table(
        "zone_networks",
        *_required(organisation_id=Integer, zone_id=Text, document=Text),
        PrimaryKeyConstraint("organisation_id", "zone_id"),
        _owned(),
        _refers_within_organisation("zone_id", "zones", on_delete="CASCADE"),
    )
    op.create_table(
        "requests",
        *_required(id=Text, organisation_id=Integer, zone_id=Text, state=Text, start=TIME, end=TIME, document=Text),
        *_optional(dso=Text, name=Text, due_at=TIME),
        PrimaryKeyConstraint("id"),
        _owned(),
        Index(None, "due_at"),
        Index(None, "organisation_id", "zone_id", "name"),
        Index(None, "state", "organisation_id"),
    )
    op.create_table(
        "request_shares",
        *_required(request_id=Text, site_id=Text, document=Text),
        PrimaryKeyConstraint("request_id", "site_id"),
        ForeignKeyConstraint(["request_id"], ["requests.id"], ondelete="CASCADE"),
    )
    op.create_table(
        "settlements",
        *_required(request_id=Text, organisation_id=Integer, ended_at=TIME),
        *_optional(settled_at=TIME, document=Text),
        PrimaryKeyConstraint("request_id"),
        _owned(),
        ForeignKeyConstraint(["request_id"], ["requests.id"], ondelete="CASCADE"),
        Index(None, "settled_at"),
    )


def _create_protocols() -> None:
    op.create_table(
        "uftp_contracts",
        *_required(organisation_id=Integer, id=Text, dso_domain=Text, destination_id=Text, signing_key=Text),
        *_required(challenge=Text, document=JSON),
        *_optional(confirmed_at=TIME),
        PrimaryKeyConstraint("organisation_id", "id"),
        ForeignKeyConstraint(["destination_id"], ["destinations.id"]),
        _owned(),
        Index(None, "dso_domain"),
    )
    op.create_table(
        "uftp_messages",
        *_required(id=Text, organisation_id=Integer, contract_id=Text, created_at=TIME, incoming=Boolean, type=Text),
        *_required(message_id=Text, conversation_id=Text, xml=Text),
        *_optional(congestion_point=Text, period=Date, request_id=Text, result=Text, reason=Text),
        PrimaryKeyConstraint("id"),
        _owned(),
        _refers_within_organisation("contract_id", "uftp_contracts", on_delete="CASCADE"),
        Index(None, "message_id"),
        Index(None, "organisation_id", "contract_id", "period"),
        Index(None, "request_id"),
    )
    op.create_table(
        "openadr_events",
        *_required(organisation_id=Integer, zone_id=Text, id=Text, received_at=TIME, deleted=Boolean, document=JSON),
        *_optional(dso=Text, ends_at=TIME),
        PrimaryKeyConstraint("organisation_id", "zone_id", "id"),
        _owned(),
        _refers_within_organisation("zone_id", "zones", on_delete="CASCADE"),
    )


def _required(**kinds: Any) -> list[SchemaItem]:
    return [Column(name, kind, nullable=False) for name, kind in kinds.items()]


def _optional(**kinds: Any) -> list[SchemaItem]:
    return [Column(name, kind) for name, kind in kinds.items()]


def _owned() -> ForeignKeyConstraint:
    return ForeignKeyConstraint(["organisation_id"], ["organisations.id"])


def _refers_within_organisation(column: str, table: str, on_delete: str | None = None) -> ForeignKeyConstraint:
    theirs = [f"{table}.organisation_id", f"{table}.id"]
    return ForeignKeyConstraint(["organisation_id", column], theirs, ondelete=on_delete)
