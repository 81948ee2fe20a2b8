from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, nullcontext

import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.config import Config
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


def test_sites_from_before_the_dashboard_keep_their_names(empty):
    with empty.write() as connection:
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", "migrations:")
        command.upgrade(config, "0014")
        connection.exec_driver_sql("INSERT INTO organisations VALUES (1, 'default')")
        columns = "organisation_id, id, currency, enabled, fallback, document"
        connection.exec_driver_sql(
            f"""INSERT INTO sites ({columns}) VALUES (1, 'a', 'EUR', true, '', '{{"name":"Ø"}}')"""
        )
    migrate(empty)
    with empty.read() as connection:
        assert connection.exec_driver_sql("SELECT name FROM sites").scalar_one() == "Ø"
