"""Inserting many rows of numbers in one statement."""

from collections.abc import Sequence

from sqlalchemy import Connection


def insert_numbers(
    connection: Connection, statement: str, types: Sequence[str], rows: Sequence[tuple[float, ...]]
) -> None:
    """`statement` has `{}` in place of its VALUES, and `types` are the columns' on Postgres."""
    if not rows:
        return
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql(statement.format(f"VALUES ({', '.join('?' * len(types))})"), list(rows))
    else:
        source = f"SELECT * FROM unnest({', '.join(f'%s::{name}[]' for name in types)})"
        # As array literals, since psycopg adapts a list one item at a time in Python.
        arrays = tuple(f"{{{','.join(map(str, column))}}}" for column in zip(*rows, strict=True))
        connection.exec_driver_sql(statement.format(source), arrays)
