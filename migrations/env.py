"""Run by Alembic, inside the transaction that `app.store.migrating.migrate` opens."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], transactional_ddl=True)
context.run_migrations()
