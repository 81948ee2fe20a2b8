"""Prosumers, the former terms of sites and tariffs, and an index to expire plans by."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "prosumers",
        *_owner("prosumers"),
        sa.Column("site_id", sa.Text, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("name", sa.Text),
        sa.Column("moved_in", TIME, nullable=False),
        sa.Column("moved_out", TIME),
        sa.PrimaryKeyConstraint("organisation_id", "site_id", "id", name="pk_prosumers"),
        sa.ForeignKeyConstraint(
            ["organisation_id", "site_id"],
            ["sites.organisation_id", "sites.id"],
            name="fk_prosumers_organisation_id_site_id",
            ondelete="CASCADE",
        ),
        sa.UniqueConstraint(
            "organisation_id", "site_id", "moved_in", name="uq_prosumers_organisation_id_site_id_moved_in"
        ),
    )
    op.create_table(
        "former_terms",
        *_owner("former_terms"),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("until", TIME, nullable=False),
        sa.Column("document", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("organisation_id", "kind", "id", "until", name="pk_former_terms"),
    )
    op.create_index("ix_plans_made_at", "plans", ["made_at"])


def _owner(table: str) -> list[sa.schema.SchemaItem]:
    return [
        sa.Column("organisation_id", sa.Integer, nullable=False),
        sa.ForeignKeyConstraint(["organisation_id"], ["organisations.id"], name=f"fk_{table}_organisation_id"),
    ]
