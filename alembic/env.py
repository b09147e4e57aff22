"""Runs migrations on the connection that `carleman migrate` passes, or on one of its own."""

from alembic import context
from sqlalchemy import Connection

from worker.settings import load_settings
from worker.store.database import Database
from worker.store.tables import metadata


def run(connection: Connection) -> None:
    # SQLite alters a table by copying it, which Alembic calls batch mode.
    context.configure(connection=connection, target_metadata=metadata, render_as_batch=True)
    context.run_migrations()


if "connection" in context.config.attributes:
    run(context.config.attributes["connection"])
else:
    with Database(load_settings()).exclusive("schema") as own_connection:
        run(own_connection)
