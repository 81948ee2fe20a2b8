"""Calls for reserve."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    op.create_table(
        "reserve_calls",
        sa.Column("organisation_id", sa.Integer, nullable=False),
        sa.Column("site_id", sa.Text, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("end", sa.DateTime(timezone=True), nullable=False),
        sa.Column("document", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("organisation_id", "site_id", "id", name="pk_reserve_calls"),
        sa.ForeignKeyConstraint(["organisation_id"], ["organisations.id"], name="fk_reserve_calls_organisation_id"),
        sa.ForeignKeyConstraint(
            ["organisation_id", "site_id"],
            ["sites.organisation_id", "sites.id"],
            name="fk_reserve_calls_organisation_id_site_id",
            ondelete="CASCADE",
        ),
    )
    op.create_index(
        "ix_reserve_calls_organisation_id_site_id_end", "reserve_calls", ["organisation_id", "site_id", "end"]
    )
