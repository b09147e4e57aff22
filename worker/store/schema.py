"""Bring a database to the current schema, and tell whether it is there."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import func, select
from sqlalchemy.exc import DBAPIError

from worker.settings import SetupError
from worker.store.database import Database
from worker.store.errors import RightMissing


def alembic_config() -> Config:
    package = Path(__file__).parents[1]
    # A wheel carries the migrations inside this package. A checkout has them beside it.
    packaged = package / "_migrations"
    folder = packaged if packaged.is_dir() else package.parent / "alembic"
    config = Config()
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


def migrate(database: Database) -> None:
    if is_current(database):
        return
    config = alembic_config()
    config.attributes["database"] = database
    try:
        command.upgrade(config, "head")
    except RightMissing as error:
        [(user,)] = database.read(select(func.current_user()))
        raise SetupError(
            f"The database's user may not create or change the tables: {error}. Run `carleman "
            "migrate` as their owner, or for a new database have its owner run "
            f'`GRANT USAGE, CREATE ON SCHEMA public TO "{user}"`.'
        ) from None
    except DBAPIError as error:
        cause = str(error.orig).partition("\n")[0]
        raise SetupError(
            f"The migration failed, and nothing was changed: {cause}. Give carleman a database "
            "that holds no other tables."
        ) from None


def is_current(database: Database) -> bool:
    scripts = ScriptDirectory.from_config(alembic_config())
    with database.transaction() as connection:
        revision = MigrationContext.configure(connection).get_current_revision()
    if revision not in (None, *(script.revision for script in scripts.walk_revisions())):
        raise SetupError(
            f"The database has schema {revision}, from a newer carleman. Upgrade this installation."
        )
    return revision == scripts.get_current_head()
