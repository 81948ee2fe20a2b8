"""Series with their readings and forecasts, tariffs, sites, sessions and plans."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

TIME = sa.DateTime(timezone=True)

Parts = list[sa.schema.SchemaItem]


def upgrade() -> None:
    _create_series()
    _create_sites()
    _create_plans()


def _create_series() -> None:
    op.create_table(
        "series",
        *_required(number=sa.Integer),
        *_owner("series"),
        *_required(id=sa.Text, unit=sa.Text, cumulative=sa.Boolean),
        sa.Column("name", sa.Text),
        sa.Column("period_minutes", sa.Double),
        sa.PrimaryKeyConstraint("number", name="pk_series"),
        sa.UniqueConstraint("organisation_id", "id", name="uq_series_organisation_id_id"),
    )
    op.create_table(
        "series_uses",
        *_owner("series_uses"),
        *_required(kind=sa.Text, user_id=sa.Text),
        *_of_series("series_uses", on_delete=None),
        sa.PrimaryKeyConstraint("organisation_id", "kind", "user_id", "series_number", name="pk_series_uses"),
        sa.Index("ix_series_uses_series_number", "series_number"),
    )
    op.create_table(
        "readings",
        *_of_series("readings"),
        *_required(time=sa.BigInteger, seconds=sa.Integer, value=sa.Double),
        sa.PrimaryKeyConstraint("series_number", "time", name="pk_readings"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "forecasts",
        *_of_series("forecasts"),
        *_required(id=sa.Text, issued_at=sa.Double, start_s=sa.BigInteger, end_s=sa.BigInteger, step_s=sa.Integer),
        *_required(has_gaps=sa.Boolean, packed=sa.LargeBinary, levels=sa.JSON, packed_quantiles=sa.LargeBinary),
        sa.PrimaryKeyConstraint("series_number", "id", name="pk_forecasts"),
        sa.Index("ix_forecasts_series_number_end_s", "series_number", "end_s"),
    )


def _create_sites() -> None:
    op.create_table(
        "tariffs",
        *_owner("tariffs"),
        *_required(id=sa.Text, document=sa.Text),
        sa.PrimaryKeyConstraint("organisation_id", "id", name="pk_tariffs"),
    )
    op.create_table(
        "sites",
        *_owner("sites"),
        *_required(id=sa.Text),
        sa.Column("tariff_id", sa.Text),
        *_required(currency=sa.Text, enabled=sa.Boolean, fallback=sa.Text, document=sa.Text),
        sa.PrimaryKeyConstraint("organisation_id", "id", name="pk_sites"),
        sa.ForeignKeyConstraint(
            ["organisation_id", "tariff_id"],
            ["tariffs.organisation_id", "tariffs.id"],
            name="fk_sites_organisation_id_tariff_id",
        ),
        sa.Index("ix_sites_organisation_id_tariff_id", "organisation_id", "tariff_id"),
    )
    place = ("organisation_id", "site_id", "resource_id")
    op.create_table(
        "sessions",
        *_of_site("sessions"),
        *_required(resource_id=sa.Text, id=sa.Text, arrival=TIME, document=sa.Text),
        sa.Column("departure", TIME),
        sa.PrimaryKeyConstraint(*place, "id", name="pk_sessions"),
        sa.UniqueConstraint(*place, "arrival", name="uq_sessions_organisation_id_site_id_resource_id_arrival"),
        sa.Index("ix_sessions_organisation_id_site_id_departure", "organisation_id", "site_id", "departure"),
    )


def _create_plans() -> None:
    op.create_table(
        "plans",
        *_required(id=sa.Text),
        *_of_site("plans"),
        *_required(live=sa.Boolean, made_at=TIME, start=TIME, end=TIME, status=sa.Text),
        *_required(cost=sa.Double, baseline_cost=sa.Double, timetable=sa.LargeBinary),
        sa.PrimaryKeyConstraint("id", name="pk_plans"),
        sa.Index("ix_plans_organisation_id_site_id_id", "organisation_id", "site_id", "id"),
    )
    op.create_table(
        "plan_documents",
        *_required(plan_id=sa.Text, plan=sa.LargeBinary, scenario=sa.LargeBinary),
        sa.PrimaryKeyConstraint("plan_id", name="pk_plan_documents"),
        sa.ForeignKeyConstraint(["plan_id"], ["plans.id"], name="fk_plan_documents_plan_id", ondelete="CASCADE"),
    )


def _required(**kinds: Any) -> Parts:
    return [sa.Column(name, kind, nullable=False) for name, kind in kinds.items()]


def _owner(table: str) -> Parts:
    key = sa.ForeignKeyConstraint(["organisation_id"], ["organisations.id"], name=f"fk_{table}_organisation_id")
    return [*_required(organisation_id=sa.Integer), key]


def _of_series(table: str, on_delete: str | None = "CASCADE") -> Parts:
    name = f"fk_{table}_series_number"
    key = sa.ForeignKeyConstraint(["series_number"], ["series.number"], name=name, ondelete=on_delete)
    return [*_required(series_number=sa.Integer), key]


def _of_site(table: str) -> Parts:
    own, name = ["organisation_id", "site_id"], f"fk_{table}_organisation_id_site_id"
    key = sa.ForeignKeyConstraint(own, ["sites.organisation_id", "sites.id"], name=name, ondelete="CASCADE")
    return [*_owner(table), *_required(site_id=sa.Text), key]
