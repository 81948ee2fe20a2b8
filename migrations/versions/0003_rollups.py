"""Roll-ups of readings, and how far a series' readings have expired."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("series", sa.Column("expired_before", sa.BigInteger))
    op.create_table("rollups", *_of_day("rollups"), sa.Column("quarters", sa.LargeBinary, nullable=False))
    op.create_table(
        "rollup_marks",
        *_of_day("rollup_marks"),
        sa.Column("since", sa.BigInteger, nullable=False),
        sqlite_with_rowid=False,
    )
    op.execute(
        """INSERT INTO rollup_marks (series_number, midnight, since)
        SELECT series_number, time - (time % 86400 + 86400) % 86400, min(time)
        FROM readings JOIN series ON number = series_number
        WHERE unit IN ('W', 'kW', 'MW') OR unit IN ('Wh', 'kWh', 'MWh') AND (cumulative OR period_minutes IS NOT NULL)
        GROUP BY 1, 2"""
    )


def _of_day(table: str) -> list[sa.schema.SchemaItem]:
    return [
        sa.Column("series_number", sa.Integer, nullable=False),
        sa.Column("midnight", sa.BigInteger, nullable=False),
        sa.ForeignKeyConstraint(
            ["series_number"], ["series.number"], name=f"fk_{table}_series_number", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("series_number", "midnight", name=f"pk_{table}"),
    ]
