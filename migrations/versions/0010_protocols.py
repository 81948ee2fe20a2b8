"""UFTP contracts and their messages, and OpenADR events."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"

TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "uftp_contracts",
        *_owner("uftp_contracts"),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("dso_domain", sa.Text, nullable=False),
        sa.Column("destination_id", sa.Text, nullable=False),
        sa.Column("signing_key", sa.Text, nullable=False),
        sa.Column("challenge", sa.Text, nullable=False),
        sa.Column("confirmed_at", TIME),
        sa.Column("document", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("organisation_id", "id", name="pk_uftp_contracts"),
        sa.ForeignKeyConstraint(["destination_id"], ["destinations.id"], name="fk_uftp_contracts_destination_id"),
        sa.Index("ix_uftp_contracts_dso_domain", "dso_domain"),
    )
    op.create_table(
        "uftp_messages",
        *_owner("uftp_messages"),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("contract_id", sa.Text, nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("incoming", sa.Boolean, nullable=False),
        sa.Column("type", sa.Text, nullable=False),
        sa.Column("message_id", sa.Text, nullable=False),
        sa.Column("conversation_id", sa.Text, nullable=False),
        sa.Column("congestion_point", sa.Text),
        sa.Column("period", sa.Date),
        sa.Column("request_id", sa.Text),
        sa.Column("result", sa.Text),
        sa.Column("reason", sa.Text),
        sa.Column("xml", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_uftp_messages"),
        _part_of("uftp_messages", "contract_id", "uftp_contracts"),
        sa.Index("ix_uftp_messages_organisation_id_contract_id_period", "organisation_id", "contract_id", "period"),
        sa.Index("ix_uftp_messages_message_id", "message_id"),
        sa.Index("ix_uftp_messages_request_id", "request_id"),
    )
    op.create_table(
        "openadr_events",
        *_owner("openadr_events"),
        sa.Column("zone_id", sa.Text, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("dso", sa.Text),
        sa.Column("received_at", TIME, nullable=False),
        sa.Column("ends_at", TIME),
        sa.Column("deleted", sa.Boolean, nullable=False),
        sa.Column("document", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("organisation_id", "zone_id", "id", name="pk_openadr_events"),
        _part_of("openadr_events", "zone_id", "zones"),
    )


def _owner(table: str) -> list[sa.schema.SchemaItem]:
    return [
        sa.Column("organisation_id", sa.Integer, nullable=False),
        sa.ForeignKeyConstraint(["organisation_id"], ["organisations.id"], name=f"fk_{table}_organisation_id"),
    ]


def _part_of(table: str, column: str, whole: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint(
        ["organisation_id", column],
        [f"{whole}.organisation_id", f"{whole}.id"],
        name=f"fk_{table}_organisation_id_{column}",
        ondelete="CASCADE",
    )
