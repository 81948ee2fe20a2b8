"""The control loop: news, each site's turn and last failure, duties, and the memory of a plan."""

from datetime import UTC, datetime

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.add_column("plans", sa.Column("memory", sa.LargeBinary))
    op.create_table(
        "news",
        sa.Column("id", sa.Text, nullable=False),
        *_owner("news"),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("at", TIME, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_news"),
        sa.Index("ix_news_at", "at"),
    )
    turns = op.create_table(
        "turns",
        *_one_per_site("turns"),
        sa.Column("next_period", TIME, nullable=False),
        sa.Column("due_at", TIME, nullable=False),
        sa.Column("news_at", TIME),
        sa.Column("urgency", sa.Integer, nullable=False),
        sa.Column("job_id", sa.Text),
        sa.Column("alone", sa.Boolean, nullable=False),
        *(sa.Index(f"ix_turns_{name}", name) for name in ("due_at", "news_at", "job_id")),
    )
    op.create_table(
        "plan_failures",
        *_one_per_site("plan_failures"),
        sa.Column("job_id", sa.Text, nullable=False),
        sa.Column("at", TIME, nullable=False),
        sa.Column("error", sa.JSON, nullable=False),
    )
    op.create_table(
        "duties",
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("begun_at", TIME, nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_duties"),
    )

    sites = sa.table("sites", sa.column("organisation_id"), sa.column("id"))
    long_ago = sa.literal(datetime(2000, 1, 1, tzinfo=UTC), TIME)
    all_due = sa.select(sites.c.organisation_id, sites.c.id, long_ago, long_ago, sa.literal(0), sa.false())
    op.execute(
        turns.insert().from_select(["organisation_id", "site_id", "next_period", "due_at", "urgency", "alone"], all_due)
    )


def _owner(table: str) -> list[sa.schema.SchemaItem]:
    key = sa.ForeignKeyConstraint(["organisation_id"], ["organisations.id"], name=f"fk_{table}_organisation_id")
    return [sa.Column("organisation_id", sa.Integer, nullable=False), key]


def _one_per_site(table: str) -> list[sa.schema.SchemaItem]:
    own, name = ["organisation_id", "site_id"], f"fk_{table}_organisation_id_site_id"
    return [
        *_owner(table),
        sa.Column("site_id", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint(*own, name=f"pk_{table}"),
        sa.ForeignKeyConstraint(own, ["sites.organisation_id", "sites.id"], name=name, ondelete="CASCADE"),
    ]
