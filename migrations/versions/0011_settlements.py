"""The settlements of orders."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.create_table(
        "settlements",
        sa.Column("request_id", sa.Text, nullable=False),
        sa.Column("organisation_id", sa.Integer, nullable=False),
        sa.Column("ended_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("settled_at", sa.DateTime(timezone=True)),
        sa.Column("document", sa.Text),
        sa.PrimaryKeyConstraint("request_id", name="pk_settlements"),
        sa.ForeignKeyConstraint(["request_id"], ["requests.id"], name="fk_settlements_request_id", ondelete="CASCADE"),
        sa.ForeignKeyConstraint(["organisation_id"], ["organisations.id"], name="fk_settlements_organisation_id"),
    )
    op.create_index("ix_settlements_settled_at", "settlements", ["settled_at"])
