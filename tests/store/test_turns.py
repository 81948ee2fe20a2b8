import json
from contextlib import closing, nullcontext

from alembic import command
from alembic.config import Config
from sqlalchemy import text

from app.store import turns
from app.store.database import Database
from app.store.schema import migrate
from tests.support.servers import postgres_database


def test_sites_stored_before_there_was_a_loop_are_due_after_the_upgrade(backend, tmp_path, clock):
    empty = postgres_database() if backend == "postgres" else nullcontext(f"sqlite:///{tmp_path}/old.sqlite")
    with empty as url, closing(Database(url)) as database:
        with database.write() as connection:
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", "migrations:")
            command.upgrade(config, "0002")
            connection.execute(text("INSERT INTO organisations (id, name) VALUES (1, 'default')"))
            site = "INSERT INTO sites (organisation_id, id, currency, enabled, fallback, document)"
            fallback = json.dumps({"period_minutes": 15, "timezone": "UTC"})
            connection.execute(text(f"{site} VALUES (1, 'home', 'EUR', true, :fallback, '')"), {"fallback": fallback})
        migrate(database)
        with database.read() as connection:
            assert [turn.site_id for turn in turns.waiting(connection, clock(), limit=9)] == ["home"]
