import subprocess
import sys

import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import inspect

from tests.support.deployment import CARLEMAN, Deployment
from worker.settings import SetupError
from worker.store.schema import alembic_config, is_current, migrate
from worker.store.tables import metadata


def test_the_migrations_equal_the_models(database):
    with database.transaction() as connection:
        context = MigrationContext.configure(connection, opts={"compare_server_default": True})
        assert compare_metadata(context, metadata) == []
        # Alembic's comparison leaves primary keys out.
        for table in metadata.tables.values():
            stored = inspect(connection).get_pk_constraint(table.name)["constrained_columns"]
            assert stored == [column.name for column in table.primary_key]


def test_the_migrations_can_be_undone(database):
    config = alembic_config()
    config.attributes["database"] = database
    command.downgrade(config, "base")
    assert inspect(database.engine).get_table_names() == ["alembic_version"]
    assert not is_current(database)


def test_a_schema_from_a_newer_version_is_refused(database):
    with database.transaction() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(SetupError, match="newer carleman"):
        migrate(database)


@pytest.mark.slow
def test_several_processes_may_migrate_at_once(tmp_path, backend, empty_database):
    environment = Deployment(tmp_path, data_dir=tmp_path, **backend).environment()
    runs = [subprocess.Popen([*CARLEMAN, "migrate"], env=environment) for _ in range(4)]
    assert [run.wait() for run in runs] == [0] * 4
    assert is_current(empty_database)
    check = subprocess.run([sys.executable, "-m", "alembic", "check"], env=environment)
    assert check.returncode == 0
