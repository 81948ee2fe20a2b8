"""Running totals for the metrics."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "tallies",
        sa.Column("organisation_id", sa.Integer, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("total", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("organisation_id", "name", name="pk_tallies"),
        sa.ForeignKeyConstraint(["organisation_id"], ["organisations.id"], name="fk_tallies_organisation_id"),
    )
