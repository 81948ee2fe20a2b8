"""One database of each kind, emptied between tests. Its engine lives on, and with it each statement it compiled."""

import shutil
from contextlib import closing, contextmanager

from sqlalchemy import event

from app.store.database import Database
from app.store.schema import metadata, migrate
from tests.support.servers import postgres_database


@contextmanager
def reusable_sqlite(folder):
    """A function that gives the database, migrated and empty."""
    template, file = folder / "template.sqlite", folder / "flexop.sqlite"
    with closing(Database(f"sqlite:///{template}")) as database:
        migrate(database)

    def emptied():
        database.close()
        for leftover in folder.glob(f"{file.name}*"):
            leftover.unlink()
        shutil.copy(template, file)
        return database

    with closing(Database(f"sqlite:///{file}")) as database:
        _never_wait_for_the_disk(database, "PRAGMA synchronous = OFF")
        yield emptied


@contextmanager
def reusable_postgres():
    """As `reusable_sqlite`."""

    def emptied():
        with database.write() as connection:
            connection.exec_driver_sql("; ".join(f'DELETE FROM "{each}"' for each in metadata.sorted_tables[::-1]))
        return database

    with postgres_database() as url, closing(Database(url)) as database:
        _never_wait_for_the_disk(database, "SET synchronous_commit = off")
        migrate(database)
        yield emptied


def _never_wait_for_the_disk(database, statement):
    """That matters only when the machine or the database server crashes. The fault tests have their own databases."""

    @event.listens_for(database._engine, "connect")
    def run(connection, _):
        connection.execute(statement)
        connection.commit()
