"""The networks that are attached to zones."""

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    op.create_table(
        "zone_networks",
        sa.Column("organisation_id", sa.Integer, nullable=False),
        sa.Column("zone_id", sa.Text, nullable=False),
        sa.Column("document", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("organisation_id", "zone_id", name="pk_zone_networks"),
        sa.ForeignKeyConstraint(["organisation_id"], ["organisations.id"], name="fk_zone_networks_organisation_id"),
        sa.ForeignKeyConstraint(
            ["organisation_id", "zone_id"],
            ["zones.organisation_id", "zones.id"],
            name="fk_zone_networks_organisation_id_zone_id",
            ondelete="CASCADE",
        ),
    )
