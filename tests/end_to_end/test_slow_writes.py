"""A database that answers, but is slow to take a result."""

import pytest

from tests.support.servers import administer
from tests.support.uploads import short_job

pytestmark = pytest.mark.slow


@pytest.fixture
def slowed(embedded, own_postgres):
    """Starts a service whose results take this long to insert, on every try."""

    def start(seconds, **settings):
        api = embedded.serve(database_url=own_postgres.url, **settings)
        administer(
            own_postgres.url,
            "CREATE FUNCTION dawdle() RETURNS trigger LANGUAGE plpgsql AS"
            f" 'BEGIN PERFORM pg_sleep({seconds}); RETURN NEW; END';"
            "CREATE TRIGGER dawdle BEFORE INSERT ON results FOR EACH ROW EXECUTE FUNCTION dawdle()",
        )
        return api

    return start


def test_a_slow_insert_is_given_more_time_and_keeps_its_lease(slowed):
    api = slowed(6, database_timeout_seconds=4)
    job = api.ended(api.submit(short_job()))
    assert job["attempts"] == 1
    assert api.iterates(job["id"]) == api.get(job["id"], "/result")["history"]


@pytest.mark.parametrize("bound", ["the job's time limit", "the server's statement_timeout"])
def test_an_insert_that_never_ends_fails_the_job(slowed, own_postgres, bound):
    if "server" in bound:
        administer(own_postgres.url, "ALTER ROLE carleman SET statement_timeout = '2s'")
        api = slowed(3600)
    else:
        api = slowed(3600, database_timeout_seconds=6, max_job_seconds=5)
    job = api.ended(api.submit(short_job()), "failed")
    assert (job["error"]["code"], job["attempts"]) == ("time_limit", 1)
    assert "DATABASE_TIMEOUT" in job["error"]["message"]
    assert api.http.delete(job["links"]["self"]).status_code == 204  # no statement runs on
