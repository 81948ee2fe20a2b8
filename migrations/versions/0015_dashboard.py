"""Sign-ins, and what the portfolio shows of a site without reading its documents."""

import json

import sqlalchemy as sa
from alembic import op

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    op.create_table(
        "sign_ins",
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("key_id", sa.Text, nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("digest", name="pk_sign_ins"),
        sa.ForeignKeyConstraint(["key_id"], ["keys.id"], name="fk_sign_ins_key_id"),
    )
    op.create_index("ix_sign_ins_expires_at", "sign_ins", ["expires_at"])
    op.add_column("plans", sa.Column("violations", sa.Integer, nullable=False, server_default="0"))
    op.add_column("plans", sa.Column("warnings", sa.Integer, nullable=False, server_default="0"))
    op.add_column("sites", sa.Column("name", sa.Text))

    connection = op.get_bind()
    rename = sa.text("UPDATE sites SET name = :name WHERE organisation_id = :organisation AND id = :id")
    for organisation, site, text in connection.execute(
        sa.text("SELECT organisation_id, id, document FROM sites")
    ).all():
        if name := json.loads(text).get("name"):
            connection.execute(rename, {"name": name, "organisation": organisation, "id": site})
