"""PostgreSQL as others have set it up: encodings, rights, TLS and PgBouncer."""

import shutil
import socket
import subprocess

import pytest
from alembic import command
from sqlalchemy import exc, make_url, text

from tests.support.deployment import bearer, refusal
from tests.support.processes import until
from tests.support.proxies import OwnPgBouncer
from tests.support.servers import administer, private_database
from tests.support.uploads import short_job
from worker.settings import ServiceSettings, SetupError
from worker.store.database import Database
from worker.store.errors import DatabaseUnavailable
from worker.store.schema import alembic_config, migrate

pytestmark = pytest.mark.slow


def ask(url, statement):
    database = Database(ServiceSettings(database_url=url))
    try:
        return database.read(text(statement))[0][0]
    finally:
        database.close()


@pytest.mark.parametrize(("encoding", "holds_all"), [("SQL_ASCII", True), ("LATIN1", False)])
def test_no_name_upsets_the_key_check(embedded, own_postgres, encoding, holds_all):
    with private_database(own_postgres.url, f"ENCODING {encoding} TEMPLATE template0") as url:
        embedded.settings["database_url"] = url
        key = bearer(embedded.add_key("Jörg"))
        assert embedded.run("keys", "add", "波").returncode == (0 if holds_all else 2)
        api = embedded.serve()
        for name in ("Größe", "波動"):
            reply = api.post(short_job(name=name), prefer="wait=170", **key)
            if holds_all or name == "Größe":
                assert (reply.json()["name"], reply.json()["status"]) == (name, "successful")
            else:
                assert "UTF-8" in refusal(reply, 422)["detail"]
            for _ in range(10):
                refusal(api.http.get("/v1/jobs"), 401)
                assert api.http.get("/v1/jobs", headers=key).status_code == 200
        assert "Traceback" not in api.log


@pytest.mark.parametrize(
    ("statement", "value", "error"),
    [
        ("SELECT 1 / :value", 0, exc.DataError),
        ("SELECT CAST(:value AS text)", "\ud800", UnicodeError),
        ("SELECT pg_sleep(:value)", 60, DatabaseUnavailable),
    ],
)
def test_a_connection_is_not_used_again_after_an_error(own_postgres, statement, value, error):
    database = Database(ServiceSettings(database_url=own_postgres.url))
    session = text("SELECT pg_backend_pid()")
    before = database.read(session)
    assert database.read(session) == before
    with pytest.raises(error):
        database.read(text(statement), {"value": value}, timeout=2)
    between = database.read(session)
    with pytest.raises(error), database.transaction(timeout=2) as connection:
        connection.execute(text(statement), {"value": value})
    assert before != between != database.read(session)
    database.close()


@pytest.mark.parametrize("mode", ["session", "transaction"])
def test_jobs_run_through_pgbouncer(embedded, own_postgres, mode):
    with OwnPgBouncer(own_postgres, mode) as bouncer:
        api = embedded.serve(database_url=bouncer.url)
        for job_id in [api.submit(short_job()) for _ in range(12)]:
            assert api.ended(job_id)["attempts"] == 1
        assert "not available" not in api.log
        assert "Traceback" not in api.log


def test_a_missing_right_or_a_taken_name_is_told_in_one_line(embedded, own_postgres):
    def complaint(*command, url):
        refused = embedded.run(*command, database_url=url)
        assert refused.returncode == 1
        assert "Traceback" not in refused.stderr
        return refused.stderr.splitlines()[-1]

    administer(own_postgres.url, "CREATE ROLE guest LOGIN; REVOKE ALL ON SCHEMA public FROM PUBLIC")
    guest = own_postgres.url.replace("carleman@", "guest@")
    remedy = complaint("migrate", url=guest).split("`")[-2]
    administer(own_postgres.url, f"{remedy}; CREATE TABLE results (theirs integer)")
    assert '"results" already exists' in complaint("migrate", url=guest)
    administer(own_postgres.url, "DROP TABLE results")
    assert embedded.run("migrate", database_url=guest).returncode == 0
    administer(own_postgres.url, "REVOKE ALL ON access_keys FROM guest")
    assert "Grant" in complaint("keys", "list", url=guest)


def test_each_form_of_the_address_connects(own_postgres):
    address = make_url(own_postgres.url)
    for url in (
        address.set(drivername="postgres"),
        address.set(drivername="postgresql+pg8000"),
        address.set(drivername="postgresql+psycopg", password="a@b/c"),
        address.set(query={"sslmode": "disable"}),
    ):
        assert ask(url.render_as_string(hide_password=False), "SELECT current_user") == "carleman"
    by_socket = f"{own_postgres.url}?host={own_postgres.folder}&application_name=lab"
    assert ask(by_socket, "SELECT inet_client_addr()") is None
    assert ask(by_socket, "SHOW application_name") == "lab"


def certificate(folder, name):
    key, public = folder / f"{name}.key", folder / f"{name}.crt"
    request = ["openssl", "req", "-x509", "-nodes", "-newkey", "rsa:2048", "-subj", "/CN=localhost"]
    subprocess.run([*request, "-keyout", key, "-out", public], check=True, capture_output=True)
    shutil.chown(key, folder.owner())
    return public


def test_the_server_is_checked_against_sslrootcert(own_postgres, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    right, wrong = (certificate(own_postgres.folder / "data", name) for name in ("server", "other"))
    administer(own_postgres.url, "ALTER SYSTEM SET ssl = on")
    administer(own_postgres.url, "SELECT pg_reload_conf()")
    by_name = own_postgres.url.replace("127.0.0.1", "localhost")

    def is_encrypted(options, url=by_name):
        return ask(f"{url}?{options}", "SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()")

    until(lambda: is_encrypted("sslmode=prefer"), "the server to take up TLS")
    assert is_encrypted("sslmode=require")
    for mode in ("require", "verify-ca", "verify-full"):
        assert is_encrypted(f"sslmode={mode}&sslrootcert={right}")
        with pytest.raises(DatabaseUnavailable, match="certificate"):
            is_encrypted(f"sslmode={mode}&sslrootcert={wrong}")
        with pytest.raises(SetupError, match="sslrootcert"):
            is_encrypted(f"sslmode={mode}&sslrootcert={wrong}.missing")
    with pytest.raises(DatabaseUnavailable, match="host name"):
        is_encrypted(f"sslmode=verify-full&sslrootcert={right}", own_postgres.url)

    with pytest.raises(DatabaseUnavailable, match="certificate"):
        is_encrypted("sslmode=verify-full")
    monkeypatch.setenv("SSL_CERT_FILE", str(right))  # the system's authorities
    assert is_encrypted("sslmode=verify-full")

    # Anyone can get a certificate from those, so without the host's name it proves nothing.
    with pytest.raises(DatabaseUnavailable, match="root certificate file"):
        is_encrypted("sslmode=verify-ca")
    monkeypatch.setenv("SSL_CERT_FILE", str(wrong))
    for mode in ("verify-ca", "verify-full"):
        with monkeypatch.context() as patch:
            patch.setenv("PGSSLROOTCERT", str(right))
            assert is_encrypted(f"sslmode={mode}")
        services = own_postgres.folder / "services"
        services.write_text(f"[lab]\nsslrootcert={right}\n")
        monkeypatch.setenv("PGSERVICEFILE", str(services))
        assert is_encrypted(f"sslmode={mode}&service=lab")
    (tmp_path / ".postgresql").mkdir()
    shutil.copy(right, tmp_path / ".postgresql/root.crt")
    assert is_encrypted("sslmode=verify-full")


def test_libpq_finds_what_the_address_leaves_out(own_postgres, tmp_path, monkeypatch):
    port, services = own_postgres.port, tmp_path / "services"
    services.write_text(
        f"[lab]\nhost=127.0.0.1\nport={port}\nuser=carleman\ndbname=postgres\napplication_name=lab\n"
    )
    monkeypatch.setenv("PGSERVICEFILE", str(services))
    for url in ("postgresql://?service=lab", "postgresql://carleman@/postgres?service=lab"):
        assert ask(url, "SHOW application_name") == "lab"
    with socket.socket() as standby:  # bound, and not listening
        standby.bind(("127.0.0.1", 0))
        hosts = f"127.0.0.1:{standby.getsockname()[1]},127.0.0.1:{port}"
        url = f"postgresql://carleman:a/b%40c@{hosts}/postgres?target_session_attrs=read-write"
        assert ask(url, "SELECT inet_server_port()") == port
    monkeypatch.setenv("PGHOST", str(own_postgres.folder))
    monkeypatch.setenv("PGPORT", str(port))
    assert ask("postgresql://carleman@/postgres", "SHOW application_name") == "carleman"


def test_a_write_follows_the_servers_closing_of_idle_sessions(own_postgres):
    url = f"{own_postgres.url}?options=-c%20idle_session_timeout%3D500"
    database = Database(ServiceSettings(database_url=url))
    others = "SELECT count(*) FROM pg_stat_activity WHERE usename IS NOT NULL AND datname > ''"
    with database.transaction(), database.transaction(), database.transaction():
        pass
    until(lambda: ask(own_postgres.url, others) == 1, "the server to close the pool's sessions")
    with database.exclusive("any") as connection:
        assert connection.scalar(text("SELECT 1")) == 1
    database.close()


def test_a_new_table_gets_the_rights_that_the_service_had(own_postgres):
    database = Database(ServiceSettings(database_url=own_postgres.url))
    config = alembic_config()
    config.attributes["database"] = database
    command.upgrade(config, "0003")
    grant = 'CREATE ROLE "Lab: 1%"; GRANT SELECT, INSERT ON inputs TO "Lab: 1%"'
    administer(own_postgres.url, grant)
    migrate(database)
    rights = "SELECT relacl::text FROM pg_class WHERE relname IN ('inputs', 'pieces')"
    old, new = database.read(text(rights))
    assert old == new
    database.close()
