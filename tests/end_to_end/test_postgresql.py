"""PostgreSQL as others have set it up: encodings, rights, TLS and PgBouncer."""

import shutil
import subprocess

import pytest
from sqlalchemy import exc, make_url, text

from tests.support.deployment import bearer, refusal
from tests.support.processes import until
from tests.support.proxies import OwnPgBouncer
from tests.support.servers import administer, private_database
from tests.support.uploads import short_job
from worker.settings import ServiceSettings, SetupError
from worker.store.database import Database
from worker.store.errors import DatabaseUnavailable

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


def test_the_server_is_checked_against_sslrootcert(own_postgres, monkeypatch):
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
