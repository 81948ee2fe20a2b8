"""Sites' day-ahead contracts."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    op.create_table(
        "day_contracts",
        sa.Column("organisation_id", sa.Integer, nullable=False),
        sa.Column("site_id", sa.Text, nullable=False),
        sa.Column("day", sa.Date, nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("end", sa.DateTime(timezone=True), nullable=False),
        sa.Column("bid", sa.Text),
        sa.Column("cleared", sa.Text),
        sa.PrimaryKeyConstraint("organisation_id", "site_id", "day", name="pk_day_contracts"),
        sa.ForeignKeyConstraint(["organisation_id"], ["organisations.id"], name="fk_day_contracts_organisation_id"),
        sa.ForeignKeyConstraint(
            ["organisation_id", "site_id"],
            ["sites.organisation_id", "sites.id"],
            name="fk_day_contracts_organisation_id_site_id",
            ondelete="CASCADE",
        ),
    )
