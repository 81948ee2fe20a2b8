"""Run by Alembic, inside the transaction that `app.store.migrating.migrate` opens."""

from alembic import context
from sqlalchemy import MetaData

from app.store.columns import metadata

# So every constraint gets a name, without which a later migration could not drop it on SQLite.
names = MetaData(naming_convention=metadata.naming_convention)
context.configure(connection=context.config.attributes["connection"], target_metadata=names, transactional_ddl=True)
context.run_migrations()
