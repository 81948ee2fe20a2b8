"""Destinations, the outbox, and subscriptions to setpoints."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    _create_owned_table(
        "destinations",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("url", sa.Text, nullable=False),
        sa.Column("username", sa.Text),
        sa.Column("password", sa.Text),
        sa.Column("ca_certificate", sa.Text),
        sa.Column("signing_secret", sa.Text),
        sa.Column("free_at", TIME, nullable=False),
        sa.Column("turn", sa.Integer, nullable=False),
        sa.Column("failures", sa.Integer, nullable=False),
        sa.Column("error", sa.Text),
    )
    _create_owned_table(
        "messages",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("destination_id", sa.Text, nullable=False),
        sa.Column("ordering_key", sa.Text),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("error", sa.Text),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("expires_at", TIME, nullable=False),
        sa.Column("due_at", TIME),
        sa.Column("finished_at", TIME),
        sa.Column("headers", sa.JSON, nullable=False),
        sa.Column("topic", sa.JSON, nullable=False),
        sa.Column("body", sa.LargeBinary, nullable=False),
        _goes_with("messages", "destination_id", "destinations"),
        _index("messages", "organisation_id", "id"),
        _index("messages", "destination_id", "ordering_key", "expires_at"),
        _index("messages", "destination_id", "due_at"),
        _index("messages", "state", "expires_at"),
    )
    _create_owned_table(
        "subscriptions",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("name", sa.Text),
        sa.Column("all_sites", sa.Boolean, nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        _goes_with("subscriptions", "id", "destinations"),
        _index("subscriptions", "organisation_id", "id"),
    )
    op.create_table(
        "subscription_sites",
        sa.Column("subscription_id", sa.Text, nullable=False),
        sa.Column("site_id", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("subscription_id", "site_id", name="pk_subscription_sites"),
        _goes_with("subscription_sites", "subscription_id", "subscriptions"),
        _index("subscription_sites", "site_id"),
    )
    _create_owned_table(
        "setpoint_changes",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite"), nullable=False),
        sa.Column("site_id", sa.Text, nullable=False),
        sa.Column("at", TIME, nullable=False),
        _index("setpoint_changes", "at", "site_id"),
    )


def _create_owned_table(name: str, *parts: sa.schema.SchemaItem) -> None:
    op.create_table(
        name,
        sa.Column("organisation_id", sa.Integer, nullable=False),
        *parts,
        sa.PrimaryKeyConstraint("id", name=f"pk_{name}"),
        sa.ForeignKeyConstraint(["organisation_id"], ["organisations.id"], name=f"fk_{name}_organisation_id"),
    )


def _goes_with(table: str, column: str, parent: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint([column], [f"{parent}.id"], name=f"fk_{table}_{column}", ondelete="CASCADE")


def _index(table: str, *columns: str) -> sa.Index:
    return sa.Index("_".join(["ix", table, *columns]), *columns)
