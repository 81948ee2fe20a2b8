from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, nullcontext

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import inspect

from app.domain.errors import InputError
from app.store.database import Database
from app.store.schema import metadata, migrate, require_current
from tests.support.servers import postgres_database


@pytest.fixture
def empty(backend, tmp_path):
    place = postgres_database() if backend == "postgres" else nullcontext(f"sqlite:///{tmp_path}/new/flexop.sqlite")
    with place as url, closing(Database(url)) as database:
        yield database


def test_migrations_build_exactly_the_tables(database):
    with database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
        for table in metadata.sorted_tables:  # which Alembic does not compare
            built = inspect(connection).get_pk_constraint(table.name)["constrained_columns"]
            assert built == [column.name for column in table.primary_key]


def test_a_stale_schema_names_the_command_and_racing_migrations_mend_it(empty):
    with pytest.raises(InputError, match="flexop migrate"):
        require_current(empty)
    with ThreadPoolExecutor() as pool:
        list(pool.map(migrate, [empty] * 3))
    require_current(empty)


def test_a_schema_from_a_newer_version_is_left_alone(empty):
    migrate(empty)
    with empty.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(InputError, match="newer flexop"):
        migrate(empty)
