"""Connections and transactions."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from time import monotonic, sleep

from sqlalchemy import Connection, Table, create_engine, event, make_url
from sqlalchemy.dialects import postgresql, sqlite

BUSY_TIMEOUT_S = 30
CONNECT_TIMEOUT_S = 5


class Database:
    def __init__(self, url: str) -> None:
        self.url = make_url(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        if self.is_sqlite:
            Path(self.url.database or "").parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._engine = create_engine(self.url, connect_args={"timeout": BUSY_TIMEOUT_S}, max_overflow=-1)
            event.listen(self._engine, "connect", _prepare_sqlite)
            self._reader = self._engine
        else:
            options = {"connect_timeout": str(CONNECT_TIMEOUT_S), **self.url.query}
            address = self.url.set(drivername="postgresql+psycopg", query=options)
            self._engine = create_engine(address, pool_pre_ping=True, pool_size=10)
            self._reader = self._engine.execution_options(isolation_level="REPEATABLE READ")

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """One consistent snapshot. Nothing is committed."""
        with self._reader.connect() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN")
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction, durable once the block ends, and rolled back if it raises.

        SQLite runs one writer at a time, so never nest these. Postgres runs many: lock a row
        (`with_for_update`) before deciding anything from it.
        """
        with self._engine.begin() as connection:
            if self.is_sqlite:
                # A reader that later turns writer fails at once instead of waiting its turn.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def close(self) -> None:
        self._engine.dispose()

    def __str__(self) -> str:
        """Its address, without secrets."""
        return self.url.database or "" if self.is_sqlite else str(self.url.difference_update_query(["password"]))


def upsert(connection: Connection, table: Table) -> postgresql.Insert | sqlite.Insert:
    """An INSERT that has `on_conflict_do_update` and `on_conflict_do_nothing`."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


def _prepare_sqlite(connection: sqlite3.Connection, _: object) -> None:
    connection.isolation_level = None  # `read` and `write` begin their own transactions
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA synchronous = FULL")
    # Switching a new file to WAL ignores the busy timeout, and two processes may both be first.
    deadline = monotonic() + CONNECT_TIMEOUT_S
    while monotonic() < deadline:
        with suppress(sqlite3.OperationalError):
            connection.execute("PRAGMA journal_mode = WAL")
            return
        sleep(0.02)
    connection.execute("PRAGMA journal_mode = WAL")
