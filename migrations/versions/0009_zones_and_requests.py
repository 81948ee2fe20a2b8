"""Zones, grid operators' requests with each site's share, and the operator that a key belongs to."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.add_column("keys", sa.Column("dso", sa.Text))
    op.create_table(
        "zones",
        *_owner("zones"),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("parent_id", sa.Text),
        sa.Column("dso", sa.Text),
        sa.Column("currency", sa.Text, nullable=False),
        sa.Column("document", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("organisation_id", "id", name="pk_zones"),
    )
    op.create_table(
        "zone_sites",
        *_owner("zone_sites"),
        sa.Column("site_id", sa.Text, nullable=False),
        sa.Column("zone_id", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("organisation_id", "site_id", name="pk_zone_sites"),
        sa.ForeignKeyConstraint(
            ["organisation_id", "site_id"],
            ["sites.organisation_id", "sites.id"],
            name="fk_zone_sites_organisation_id_site_id",
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["organisation_id", "zone_id"],
            ["zones.organisation_id", "zones.id"],
            name="fk_zone_sites_organisation_id_zone_id",
            ondelete="CASCADE",
        ),
    )
    op.create_index("ix_zone_sites_organisation_id_zone_id", "zone_sites", ["organisation_id", "zone_id"])
    op.create_table(
        "requests",
        sa.Column("id", sa.Text, nullable=False),
        *_owner("requests"),
        sa.Column("zone_id", sa.Text, nullable=False),
        sa.Column("dso", sa.Text),
        sa.Column("name", sa.Text),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("start", TIME, nullable=False),
        sa.Column("end", TIME, nullable=False),
        sa.Column("due_at", TIME),
        sa.Column("document", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_requests"),
    )
    op.create_index("ix_requests_organisation_id_zone_id_name", "requests", ["organisation_id", "zone_id", "name"])
    op.create_index("ix_requests_state_organisation_id", "requests", ["state", "organisation_id"])
    op.create_index("ix_requests_due_at", "requests", ["due_at"])
    op.create_table(
        "request_shares",
        sa.Column("request_id", sa.Text, nullable=False),
        sa.Column("site_id", sa.Text, nullable=False),
        sa.Column("document", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("request_id", "site_id", name="pk_request_shares"),
        sa.ForeignKeyConstraint(
            ["request_id"], ["requests.id"], name="fk_request_shares_request_id", ondelete="CASCADE"
        ),
    )


def _owner(table: str) -> list[sa.schema.SchemaItem]:
    return [
        sa.Column("organisation_id", sa.Integer, nullable=False),
        sa.ForeignKeyConstraint(["organisation_id"], ["organisations.id"], name=f"fk_{table}_organisation_id"),
    ]
