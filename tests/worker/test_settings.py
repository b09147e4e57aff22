import pytest

from worker.settings import ServiceSettings, SetupError, load_settings
from worker.store.database import Database


def test_sizes_take_units_and_reach_the_engine(monkeypatch):
    monkeypatch.setenv("CARLEMAN_MAX_MEMORY_BYTES", "2GiB")
    monkeypatch.setenv("CARLEMAN_KEEP_DAYS", "")
    settings = load_settings()
    assert settings.limits.memory_bytes == 2 * 2**30
    assert settings.keep_days is None


def test_a_bad_setting_is_named_and_its_value_is_not(monkeypatch):
    monkeypatch.setenv("CARLEMAN_REDIS_URL", "http://user:secret@localhost")
    with pytest.raises(SetupError, match="CARLEMAN_REDIS_URL") as refusal:
        load_settings()
    assert "secret" not in str(refusal.value)


@pytest.mark.parametrize("scheme", ["postgresql", "postgres", "postgresql+pg8000"])
def test_any_postgresql_url_goes_through_psycopg(scheme):
    url = f"{scheme}://user:secret@localhost/name?sslmode=require"
    assert Database(ServiceSettings(database_url=url)).engine.driver == "psycopg"


@pytest.mark.parametrize(
    "url",
    [
        "secret",
        "mysql://u:secret@localhost/d",
        "sqlite://",
        "postgresql://u:secret@h/d?x=1",
        "postgresql://u:secret/d",
        "postgresql://u:p@[secret/d",
    ],
)
def test_an_unusable_database_url_is_refused(url):
    with pytest.raises(SetupError, match="CARLEMAN_DATABASE_URL") as refusal:
        Database(ServiceSettings(database_url=url))
    assert "secret" not in str(refusal.value)
