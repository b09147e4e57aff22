"""Runs migrations on the database that `carleman migrate` passes, or on that of the settings."""

from alembic import context

from worker.settings import load_settings
from worker.store.database import Database
from worker.store.tables import metadata

database = context.config.attributes.get("database") or Database(load_settings())
with database.altering() as connection:
    # SQLite alters a table by copying it, which Alembic calls batch mode.
    context.configure(connection=connection, target_metadata=metadata, render_as_batch=True)
    context.run_migrations()
